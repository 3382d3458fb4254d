"""Runs a user's own controller under the same conditions as the built-in ones."""

from math import ceil, floor, isnan
from numbers import Real
from typing import Protocol

import numpy as np

from mrdp import control
from mrdp.api.measurement import Measurement, RunData
from mrdp.control import Command
from mrdp.controllers import CONTROLLERS
from mrdp.errors import InputError
from mrdp.pricing.battery_losses import LossCurve
from mrdp.site import Site


class Controller(Protocol):
    """What `simulate` accepts in place of a controller's name. Any object with `step` will do."""

    def step(self, measurement: Measurement, /) -> Command:
        """Return the band of battery power, in W, for the minute that starts now."""


def name_of(controller: object) -> str:
    """The controller's name in the results. Raises `InputError` if it is not a controller."""
    if isinstance(controller, type):
        raise InputError(f"Give an instance as the controller: {controller.__name__}().")
    if not callable(getattr(controller, "step", None)):
        raise InputError(
            f"A controller is one of {', '.join(CONTROLLERS)}, or an object with a method "
            f"step(measurement). This {type(controller).__name__} has none."
        )
    name = type(controller).__name__
    return f"own {name}" if name in (*CONTROLLERS, "bound") else name


class ControllerAdapter:
    """Passes each measurement to a user's controller, and validates the command it returns."""

    def __init__(self, controller: Controller, site: Site, run_data: RunData) -> None:
        self._controller = controller
        self._run_data = run_data
        self._follows_load = site.inverter.follows_load
        battery = site.battery
        rates_w = 1000 * np.array([-battery.max_charge_kw, battery.max_discharge_kw])
        charge_w, discharge_w = LossCurve(battery).ac_w(rates_w)
        self._least_w, self._most_w = floor(charge_w - battery.standby_w), ceil(discharge_w)

    def step(self, plain: control.Measurement) -> Command:
        measurement = self._run_data.measurement(plain)
        try:
            command = self._controller.step(measurement)
        except Exception as error:
            error.add_note(f"The controller was deciding {measurement.time}, on {plain}.")
            raise
        if isinstance(command, Command):
            command = Command(_plain(command.low_w), _plain(command.high_w))
        if fault := _command_error(command):
            raise InputError(
                f"At {measurement.time}, {name_of(self._controller)}.step returned "
                f"{command!r:.200}. {fault}"
            )
        # Clip the band to the battery's rates. The result is the same, and the trace stays finite.
        low_w, high_w = (float(min(max(edge, self._least_w), self._most_w)) for edge in command[:2])
        if not self._follows_load:
            net_w = plain.load_w - plain.pv_w
            low_w = high_w = min(max(0.0 if isnan(net_w) else net_w, low_w), high_w)
        return Command(low_w, high_w)


def _plain(edge: float) -> float:
    """Unwrap a NumPy scalar, or the zero-dimensional array that `np.where` returns."""
    return edge.item() if isinstance(edge, np.ndarray | np.generic) and not edge.ndim else edge


def _command_error(command: object) -> str | None:
    if not isinstance(command, Command):
        return "It must return mrdp.Command(low_w, high_w)."
    for edge in command[:2]:
        if not isinstance(edge, float | int | Real) or isinstance(edge, bool):
            return "Each edge must be one number, in watts."
        if isnan(edge):
            return "An edge is NaN, as load_w and pv_w are where the data has no minute before."
    if command.low_w > command.high_w:
        return "low_w must not be above high_w. Charging is negative, and discharging positive."
    return None
