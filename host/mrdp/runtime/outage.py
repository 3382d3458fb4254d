"""Detects a power cut.

With no grid, the battery is all that supplies the house. Some inverters still obey a command then,
so one that blocks the battery would black the house out.
"""

RETURN_S = 300  # Power often fails again soon after it has come back.


class OutageMonitor:
    def __init__(self) -> None:
        self._wait_s = 0
        self._is_out = False

    def check(self, has_grid: bool | None, elapsed_s: int) -> str | None:
        """Why mrdp must stay out of control, as a sentence for the owner.

        Only time for which the grid was seen to be present counts toward its return.
        """
        if has_grid is False:
            self._is_out, self._wait_s = True, RETURN_S
        elif has_grid:
            self._wait_s = max(0, self._wait_s - (0 if self._is_out else elapsed_s))
            self._is_out = False
        if self._is_out:
            return "The grid is down, so the battery is left to supply the house."
        if self._wait_s:
            return (
                f"The grid is back. Control waits until it has stayed for {RETURN_S // 60} minutes."
            )
        return None
