"""Restores the inverter to its own mode: when to try, how often to retry, and how to exit."""

from mrdp.runtime.drivers.interface import TEMPORARY, ControlError, Driver, LinkError
from mrdp.runtime.state import StoredState, is_restore_pending

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

EXIT_PAUSES_S = (1, 2, 3, 4)  # Some gateways show a write only after seconds.

_QUICK_TRIES = 3
_QUICK_TRIES_S = 30  # A link that is back within this is not worth a silence.
_RETRY_S = 60
_SILENCE_EVERY_S = 3600
_TIMEOUT_MARGIN_S = 10


class Restorer:
    """`problem` says why the inverter is not known to be in its own mode.

    `is_left_over` is true until what an earlier run wrote has been undone. `unknown_command` is the
    kind of any command in force that we have no record of. Nothing may be sent to the inverter
    before `silent_until_s`.
    """

    def __init__(self, driver: Driver, state: StoredState) -> None:
        self.problem: str | None = None
        self.is_left_over = bool(driver.capabilities) and is_restore_pending(state.record)
        self.unknown_command: str | None = None
        self.silent_until_s = 0
        self._driver = driver
        self._failures = 0
        self._retry_s = self._first_failure_s = self._look_s = self._next_silence_s = 0

    def blocks_control(self, now_s: int) -> bool:
        """A temporary command may be another controller's. If not, it soon lapses."""
        return self.is_left_over or now_s < self.silent_until_s or self.unknown_command == TEMPORARY

    def problems(self, now_s: int) -> list[str]:
        problems = [self.problem] if self.problem else []
        if self.unknown_command:
            problems.append(
                "The inverter obeys a command that mrdp has no record of: another controller's, or "
                + "one from a run whose state was lost. If it stays, reset the mode in its app."
            )
        if now_s < self.silent_until_s:
            problems.append("mrdp has stopped polling until the inverter's time-out has passed.")
        return problems

    def look_for_unknown_command(self, now_s: int) -> None:
        """Call at each poll in which the inverter answers. It looks once a minute."""
        if now_s < self._look_s:
            return
        try:
            self.unknown_command = self._driver.find_unknown_command()
        except (LinkError, ControlError):
            return
        finally:
            self._look_s = now_s + _RETRY_S
        if self.unknown_command != TEMPORARY:
            self._next_silence_s = 0
        elif now_s >= self._next_silence_s:
            # One that outlasts a silence is renewed by something else, so do not soon try again.
            self._next_silence_s = now_s + _SILENCE_EVERY_S
            self._let_time_out(now_s)

    def has_just_failed(self, now_s: int, within_s: int) -> bool:
        """Whether releases are failing, and the first failure was less than `within_s` ago."""
        return self._failures > 0 and now_s - self._first_failure_s < within_s

    def may_be_forced(self, now_s: int) -> bool:
        """Whether a released inverter is not known to be in its own mode."""
        return bool(self.problem or self.unknown_command) or now_s < self._driver.rests_until_s

    def expect_command(self) -> None:
        """Call before each command, as one may take effect though its reply is lost."""
        self.problem, self._failures, self._retry_s = None, 0, 0

    def release(self, now_s: int) -> None:
        """Call at each poll in which no command is applied."""
        if now_s >= self._retry_s:
            self._try(now_s, self.is_left_over)

    def restore_before_exit(self, now_s: int, sleep_s: "Callable[[int], None]") -> bool:
        """Tries for about ten seconds to put every setting back. Returns whether that worked."""
        self._try(now_s, True)
        for pause_s in EXIT_PAUSES_S:
            if self.problem:
                sleep_s(pause_s)
                self._try(now_s, True)
        return not self.problem

    def _try(self, now_s: int, undoes_setup: bool) -> None:
        try:
            (self._driver.restore if undoes_setup else self._driver.release)(now_s)
        except (LinkError, ControlError) as error:
            cause = str(error).rstrip(".")
            self.problem = f"The inverter's own settings are not back yet: {cause}."
            self._schedule_retry(now_s, error)
        else:
            self.problem, self.is_left_over, self._failures = None, False, 0

    def _let_time_out(self, now_s: int) -> None:
        """On some inverters any request restarts the time-out, even one whose reply is lost.

        So stop polling those until the time-out has passed.
        """
        capabilities = self._driver.capabilities
        if capabilities and capabilities.reads_keep_alive:
            self.silent_until_s = now_s + (capabilities.timeout_s or 0) + _TIMEOUT_MARGIN_S
            self._retry_s = self.silent_until_s

    def _schedule_retry(self, now_s: int, error: "LinkError | ControlError") -> None:
        if not self._failures:
            self._first_failure_s = now_s
        self._failures += 1
        if self._failures < _QUICK_TRIES:
            return
        if isinstance(error, ControlError) or error.is_refusal:
            self._retry_s = now_s + _RETRY_S
        elif not error.may_have_arrived or self.has_just_failed(now_s, _QUICK_TRIES_S):
            return
        if self.silent_until_s <= self._first_failure_s:  # Only once
            self._let_time_out(now_s)
