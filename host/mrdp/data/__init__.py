"""Household series: read from the user's files, or generated where there are none."""

from mrdp.data.houses import HouseSummary, inspect, load_house, open_houses
from mrdp.data.series import Series

__all__ = ["HouseSummary", "Series", "inspect", "load_house", "open_houses"]
