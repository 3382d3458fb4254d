"""Logs each change of mode, problem or plan, for the terminal or the system's journal."""

import logging

from mrdp.live.status import MAY_BE_FORCED, STOPPED, WAITING, Status

_REMINDER_S = 3600
_MODES = {
    "watching": "Watching. Nothing is written to the inverter without --control.",
    "checking": "Checking the readings, then making one small, short charge once that is possible.",
    "controlling": "Controlling the battery.",
    "paused": "Paused: the inverter is in its own mode.",
    "let go": "Let go: the inverter is left to its own mode.",
}

_log = logging.getLogger("mrdp.live")


class StatusLog:
    """An `Integration`."""

    def __init__(self) -> None:
        self._last: Status | None = None
        self._logged: tuple[str, int] | None = None

    def show(self, status: Status) -> None:
        last, self._last = self._last, status
        for note in status.notes:
            if last is None or note not in last.notes:
                _log.info("Note: %s", note)
        before = set(map(_without_figures, last.problems)) if last else set()
        for problem in status.problems:
            if _without_figures(problem) not in before:
                _log.warning("Problem: %s", problem)
        if before and not status.problems and status.reason != STOPPED:
            _log.info("Trying again." if status.mode == "checking" else "All is well again.")
        if last is None or _describe_mode(status) != _describe_mode(last):
            _log.info(_describe_mode(status))
        subject = status.reason, status.time_s // _REMINDER_S
        if status.flows and subject != self._logged and status.reason != STOPPED:
            self._logged = subject
            _log.info(_describe(status))

    def close(self) -> None:
        pass


def _describe_mode(status: Status) -> str:
    if status.reason == WAITING:
        return f"{WAITING}."
    return (
        f"{MAY_BE_FORCED}."
        if status.may_be_forced and status.mode != "watching"
        else _MODES[status.mode]
    )


def _without_figures(problem: str) -> str:
    """Its figures change from poll to poll, though the problem is the same."""
    return "".join(letter for letter in problem if letter.isalpha())


def _describe(status: Status) -> str:
    assert status.flows
    flows, band = status.flows, status.band
    battery = "discharging" if flows.battery_w > 0 else "charging"
    text = (
        f"{status.clock.label(status.time_s // 60)}  home {flows.load_w:,.0f} W, "
        f"PV {flows.pv_w:,.0f} W, {'import' if flows.grid_w >= 0 else 'export'} "
        f"{abs(flows.grid_w):,.0f} W, battery {flows.soc_percent:.0f}% "
    )
    text += f"{battery} {abs(flows.battery_w):,.0f} W." if abs(flows.battery_w) >= 1 else "at rest."
    if band and status.mode in ("watching", "controlling"):
        text += " It would be told to " if status.mode == "watching" else " The plan is to "
        text += _in_words(round(band.low_w), round(band.high_w)) + "."
        text += f" {status.reason}." if status.reason else ""
    return text


def _in_words(low_w: int, high_w: int) -> str:
    if low_w > 0 or high_w < 0:
        least_w, most_w = sorted((abs(low_w), abs(high_w)))
        rate = f"{least_w:,}" + f" to {most_w:,}" * (most_w > least_w)
        return f"{'discharge' if low_w > 0 else 'charge'} at {rate} W"
    if low_w == high_w:
        return "rest"
    return f"follow the load, with up to {-low_w:,} W in and {high_w:,} W out"
