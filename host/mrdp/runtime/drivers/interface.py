"""What the loop needs of any device. docs/design/drivers.md shows how to add a driver."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.runtime.plant import Band, Sample

# What a device can be told.
BAND = "band"  # Any band. The device follows the load within it.
LIMITS = "limits"  # A band that spans zero, or else one power
SET_POINT = "set-point"  # One power, which the loop works out anew at each poll
MODES = "modes"  # A rest or a fixed power, changed only a few times a day

# How a command that mrdp has no record of would end.
TEMPORARY, LASTING = "temporary", "lasting"


class ReadingError(Exception):
    """There is no usable sample. The text is a sentence for the owner.

    A power cut can silence a meter, so `has_grid` is given here too where it is known.
    """

    def __init__(
        self, text: str, is_unreachable: bool = False, has_grid: bool | None = None
    ) -> None:
        super().__init__(text)
        self.is_unreachable = is_unreachable
        self.has_grid = has_grid


class LinkError(Exception):
    """A request failed, and a write may or may not have been carried out. It is worth a retry."""

    is_refusal = False  # Whether the device answered
    may_have_arrived = True  # Whether the device may have heard the request


class NoConnectionError(LinkError):
    """The request was never sent."""

    may_have_arrived = False


class ControlError(Exception):
    """The battery cannot be controlled for now. The text is a sentence for the owner."""


class Capabilities:
    """What a device can do. The loop fits each command to this before the driver sees it."""

    def __init__(self, control: str, timeout_s: int | None) -> None:
        self.control = control  # BAND, LIMITS, SET_POINT or MODES
        self.timeout_s = timeout_s  # When a command that is not renewed lapses; None if never
        self.is_lasting = timeout_s is None  # Some setting stays until it is written again
        self.reads_keep_alive = False  # Any request restarts the time-out
        self.can_force_charge = self.can_force_discharge = True
        self.can_curtail = False  # It obeys `hold_exports` and `hold_pv`
        self.wears_flash = False  # A change of command may wear the device's memory
        self.renewal_s = 0  # If renewing a command wears it too: how often that is due
        self.is_delegated = False  # The owner's own automation carries out the commands


class BatteryCommand:
    """Keep the battery's power within `band`, until `valid_until_s` in UTC at the latest."""

    def __init__(
        self, band: "Band", valid_until_s: int, hold_exports: bool = False, hold_pv: bool = False
    ) -> None:
        self.band = band
        self.valid_until_s = valid_until_s
        self.hold_exports = hold_exports  # Curtail PV so that nothing is exported
        self.hold_pv = hold_pv  # Curtail all PV


class Driver:
    """One device. No method may wait for more than a few seconds.

    `now_s` is a monotonic clock. A driver that only reads has no `capabilities`, and needs only
    `read`.
    """

    title = ""
    capabilities: Capabilities | None = None
    # Changes with any setting that affects the readings, so that commissioning is repeated then.
    # With None it is repeated at each start.
    identity: str | None = None
    problem: str | None = None  # Why commands cannot get through now, though readings may
    rests_until_s = 0  # For a device that a release can only put to rest: when that lapses

    def read(self, now_s: int) -> "Sample":
        """Raises `ReadingError`. It sets `has_grid` where the device can tell."""
        raise NotImplementedError

    def apply(self, command: BatteryCommand, sample: "Sample", now_s: int) -> "Band | None":
        """Called at every poll while in control. Raises `LinkError` or `ControlError`.

        Returns the band that the battery should now keep to, or None if the device is not ready.
        """
        raise NotImplementedError

    def release(self, now_s: int) -> None:
        """Returns the device to its own mode. Raises `LinkError` or `ControlError`.

        It is called at every poll while not in control, so it must write nothing once it is done.
        """

    def restore(self, now_s: int) -> None:
        """Releases the device, and also undoes any set-up. It is called at a stop."""
        self.release(now_s)

    def find_unknown_command(self) -> str | None:
        """TEMPORARY or LASTING, if the device obeys a command that this driver did not give.

        Raises `LinkError` or `ControlError` if it cannot look.
        """
        return None

    def close(self) -> None:
        """Drops the connection, if there is one."""
