"""A device set up for a case, and kept supplied with prices and weather as they are published."""

import numpy as np

from mrdp.control import Command, Measurement
from mrdp.progress import Progress, silent
from mrdp.provision.prices import build_prices
from mrdp.provision.target import Target, seed_history
from mrdp.simulation.case import Case


class Installation:
    """Provisions `target` with tables and the case's history, and then acts as a controller."""

    def __init__(
        self, target: Target, case: Case, tables: bytes, progress: Progress = silent
    ) -> None:
        self.target = target
        self._case = case
        self._tables = tables
        self._publications = _publications(case)
        self._weather = {update.minute: update for update in case.weather}
        self.update_minutes = sorted({*self._publications, *self._weather})
        target.upload_tables(tables, progress)
        seed_history(target, case, progress)

    def publish(self, minute: int) -> None:
        """Send any dated prices and PV forecast that are published at `minute`."""
        if minute in self._publications:
            site, clock = self._case.site, self._case.period.clock
            self.target.upload_prices(build_prices(site, clock, self._tables, minute))
        if minute in self._weather:
            for part in self._weather[minute].parts():
                self.target.add_weather(part)

    publish_prices = publish  # The released name.

    def step(self, measurement: Measurement, *, was_obeyed: bool = True) -> Command:
        self.publish(measurement.minute)
        if was_obeyed:  # A user's own target may not take the argument.
            return self.target.step(measurement)
        return self.target.step(measurement, was_obeyed=False)


def _publications(case: Case) -> set[int]:
    tariff, period = case.site.tariff, case.period
    if tariff.dated is None:
        return set()
    known_until = tariff.known_until(period.minutes, period.clock)
    return set(period.minutes[np.diff(known_until, prepend=0) != 0].tolist())
