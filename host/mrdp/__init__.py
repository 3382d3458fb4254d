"""A home-battery controller, and a simulator that scores it or yours. See docs/use/python.md.

    home = mrdp.read("export.csv")
    result = mrdp.simulate(home, site="home.toml", start="2024-03-01", days=28)

The names in `__all__` stay stable. The modules beneath them are internal.
"""

from typing import TYPE_CHECKING

from mrdp import lazy
from mrdp import moved as moved
from mrdp.errors import InputError

if TYPE_CHECKING:
    from mrdp.api.measurement import Measurement
    from mrdp.api.planner import Planner
    from mrdp.api.reading import read, read_site, synthetic_home
    from mrdp.api.result import Result
    from mrdp.api.simulation import simulate
    from mrdp.api.user_controller import Controller
    from mrdp.control import Command
    from mrdp.site import Site
else:
    # Every command imports this package, so pandas is imported only when a name is first used.
    __getattr__, __dir__ = lazy.attributes(
        __name__,
        {
            "Controller": "mrdp.api.user_controller",
            "Measurement": "mrdp.api.measurement",
            "Planner": "mrdp.api.planner",
            "read": "mrdp.api.reading",
            "read_site": "mrdp.api.reading",
            "synthetic_home": "mrdp.api.reading",
            "Result": "mrdp.api.result",
            "simulate": "mrdp.api.simulation",
            "Command": "mrdp.control",
            "Site": "mrdp.site",
        },
    )

__all__ = [
    "Command",
    "Controller",
    "InputError",
    "Measurement",
    "Planner",
    "Result",
    "Site",
    "read",
    "read_site",
    "simulate",
    "synthetic_home",
]
