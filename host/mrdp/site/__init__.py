"""The site file's schema: a home's battery, tariff, grid and devices, as immutable models."""

from mrdp.data import ForecastRows
from mrdp.site.battery import Battery
from mrdp.site.demand import Demand
from mrdp.site.home import Grid, Inverter, Site
from mrdp.site.horizon import Horizon, SubHorizon
from mrdp.site.market import Market
from mrdp.site.periods import Period
from mrdp.site.pv import Pv
from mrdp.site.reader import load_site
from mrdp.site.tariff import Tariff
from mrdp.site.wear import Wear

__all__ = [
    "Battery",
    "Demand",
    "ForecastRows",
    "Grid",
    "Horizon",
    "Inverter",
    "Market",
    "Period",
    "Pv",
    "Site",
    "SubHorizon",
    "Tariff",
    "Wear",
    "load_site",
]
