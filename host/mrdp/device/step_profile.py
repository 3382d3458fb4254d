"""Counts the instructions in each phase of an emulated board's step."""

from dataclasses import dataclass

import numpy as np

from mrdp.control import Measurement
from mrdp.device.device import Device
from mrdp.device.reports import unpack
from mrdp.device.units import to_input
from mrdp.spec import LAYOUTS
from mrdp.toolchain.boards import board_named


@dataclass(frozen=True)
class Split:
    """One step's instructions. `total` is the four parts less `probe`, which they include."""

    total: int
    forecast: int
    costs: int
    solve: int
    store: int
    probe: int


def split_last_step(device: Device, measurement: Measurement) -> Split:
    """Repeats the last step twice, with and without the profiling probe.

    A repeated minute is planned again but not stored again, so the two repeats give each phase
    and the exact cost of the probe.
    """
    machine = board_named(device.identity.board).machine
    assert machine is not None
    total = device.instructions[-1]
    minute, energy_mwh, *last = to_input(measurement)
    body = np.array((minute, energy_mwh, tuple(last)), LAYOUTS["input"]).tobytes()
    plain = unpack("decision", device.link.ask("STEP", body).body)
    probed = unpack("profiled_decision", device.link.ask("STEP_PROFILED", body).body)
    repeat = machine.instructions(int(plain["ticks"]))
    phases = [machine.instructions(ticks) for ticks in probed["phase_ticks"].tolist()]
    store, forecast, costs, solve = phases
    return Split(total, forecast, costs, solve, store + total - repeat, sum(phases) - repeat)
