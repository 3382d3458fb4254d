"""Runs every controller, kernel and kind of tariff on an emulated board."""

from dataclasses import dataclass, replace

from mrdp.bench.step_counts import Counts, count_steps
from mrdp.device.connect import connect
from mrdp.device.device import Device
from mrdp.progress import Progress, silent
from mrdp.simulation.case import Case
from mrdp.site import Tariff
from mrdp.toolchain.build import build

BOARDS = ("microbit", "f405")
BUDGETED_BOARD = "microbit"
OWN_TARIFF = "site's own"
NON_CONVEX_TARIFFS = ("export above import", "negative prices")
DEMAND_CHARGE = "demand charge"

_SAMPLED_STEPS = 96
# Without the merge kernel a step of dp takes a second to emulate, so it gets this many times fewer
# steps.
_SLOW_SHARE = 96


@dataclass(frozen=True)
class Setting:
    controller: str
    exhaustive: bool = False
    tariff: str = OWN_TARIFF


@dataclass(frozen=True)
class Size:
    """The size of an image, which holds every controller. The stack is the call graph's worst."""

    code_bytes: int
    static_ram_bytes: int
    stack_bytes: int

    @property
    def ram_bytes(self) -> int:
        return self.static_ram_bytes + self.stack_bytes


@dataclass(frozen=True)
class BoardRun:
    board: str
    size: Size
    counts: dict[Setting, Counts]


def size_of(board: str) -> Size:
    image = build(board)
    return Size(image.code_bytes, image.static_ram_bytes, image.stack_bytes)


def with_tariff(case: Case, name: str) -> Case:
    """The case with a named tariff that is slower to plan on, scaled to the site's prices."""
    if name == OWN_TARIFF:
        return case
    peak = case.site.dearest_price
    imports = [{"from": "07:00", "to": "22:00", "price": peak}, {"price": peak / 2}]
    midday = {"from": "11:00", "to": "15:00", "price": -peak / 4}
    prices = {
        "export above import": {"import": imports, "export": 9 * peak / 8},
        "negative prices": {"import": [midday, *imports], "export": -peak / 8},
        DEMAND_CHARGE: {"import": imports, "export": 0, "demand": {"price_per_kw": 10 * peak}},
    }
    return replace(case, site=case.site.replace(tariff=Tariff.model_validate(prices[name])))


def count_setting(
    device: Device, case: Case, setting: Setting, steps: int, progress: Progress = silent
) -> Counts:
    case = with_tariff(case, setting.tariff)
    tables = case.tables(setting.controller, exhaustive=setting.exhaustive)
    kernel = ", exhaustive" * setting.exhaustive
    label = f"{device.identity.board}: {setting.controller}{kernel}, {setting.tariff} tariff"
    return count_steps(device, case, tables, steps, label, progress)


def run_boards(
    case: Case, controllers: list[str], steps: int | None, progress: Progress
) -> list[BoardRun]:
    """Count each setting on each board.

    The first board runs both non-convex tariffs. The second runs only the one that was slower.
    """
    planners = [name for name in controllers if name != "self-consumption"]
    on_levels = [name for name in planners if name != "stochastic"]
    own = [*map(Setting, controllers), *(Setting(name, exhaustive=True) for name in on_levels)]
    own += [Setting(name, tariff=DEMAND_CHARGE) for name in planners if name == "stochastic"]
    non_convex = [
        [Setting(name, tariff=tariff) for tariff in NON_CONVEX_TARIFFS] for name in planners
    ]
    runs = []
    for board in BOARDS:
        counts = {}
        with connect(board) as device:
            for setting in [*own, *(each for pair in non_convex for each in pair)]:
                wanted = _steps_for(case, board, setting, steps)
                counts[setting] = count_setting(device, case, setting, wanted, progress)
        worst = {setting: each.worst.total for setting, each in counts.items()}
        non_convex = [[max(pair, key=worst.__getitem__)] for pair in non_convex]
        runs.append(BoardRun(board, size_of(board), counts))
    return runs


def _steps_for(case: Case, board: str, setting: Setting, steps: int | None) -> int:
    is_usual = setting == Setting(setting.controller)
    if steps is None:
        steps = len(case.period) if is_usual and board == BUDGETED_BOARD else _SAMPLED_STEPS
    return max(1, steps // _SLOW_SHARE) if setting.controller == "dp" and not is_usual else steps
