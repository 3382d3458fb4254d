"""Warns if a board's step on some tables would take longer than the serial link's time-out."""

import numpy as np

from mrdp.device.link import PATIENCE_S
from mrdp.site import Site
from mrdp.spec import ENUMS, LAYOUTS

# Where prices are not convex, a micro:bit searches a stage of the finest grid in about 15 ms.
_SEARCH_S = 0.015


def step_time_notes(tables: bytes, site: Site | None = None) -> list[str]:
    """The warning, if any. Dated prices are not in the tables, so they count only given `site`."""
    held = np.frombuffer(tables.ljust(LAYOUTS["tables"].itemsize, b"\0"), LAYOUTS["tables"])[0]
    search_s = _SEARCH_S * int(held["horizon"]["subs"]["stages"].sum())
    if held["controller"] != ENUMS["controller"]["DETERMINISTIC"] or search_s < PATIENCE_S:
        return []
    prices = held["tariff"]["periods"]["price"]
    if ((prices["sell"] < 0) | (prices["sell"] > prices["buy"])).any():
        cause = "This tariff is non-convex: it has a negative price, or exports dearer than imports"
    elif site and (site.tariff.dated or site.tariff.is_fed):
        cause = "Dated prices can turn non-convex: negative, or with exports dearer than imports"
    else:
        return []
    return [
        f"{cause}. A step over as many stages as `dp`'s then takes a 16 MHz board up to about "
        f"{search_s:.0f} s, and the host gives up after {PATIENCE_S:g} s. "
        "For a board, use --controller stochastic."
    ]
