"""The job that counts a step's instructions on an emulated board."""

import math
from itertools import islice

from mrdp.device.connect import connect
from mrdp.errors import InputError
from mrdp.simulation.case import Case
from mrdp.simulation.installation import Installation
from mrdp.simulation.loop import ClosedLoop
from mrdp.toolchain.boards import CYCLES_PER_INSTRUCTION, board_named

ESTIMATE_NOTE = (
    "Instructions are counted in the emulator. Times on silicon are estimates, at "
    f"{CYCLES_PER_INSTRUCTION} cycles an instruction."
)


def require_emulated(board: str) -> None:
    if board_named(board).machine is None:
        raise InputError(f"The {board} board counts no instructions. Choose another --board.")


def worst_step(
    case: Case, controller: str, board: str, steps: int, give_up_s: float = math.inf
) -> dict[str, float]:
    """The slowest of the period's first `steps`. Stops early if one takes over `give_up_s`."""
    instruction_s = board_named(board).estimated_s(1)
    with connect(board) as device:
        loop = ClosedLoop(case, Installation(device, case, case.tables(controller)))
        for _ in islice(loop.steps(), steps):
            if device.instructions[-1] * instruction_s > give_up_s:
                break
        worst = max(device.instructions)
    return {"instructions": worst, "estimated_step_s": worst * instruction_s}
