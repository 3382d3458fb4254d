"""Household series: read from the user's files, or generated where there are none."""

from mrdp.data.houses import HouseSummary, inspect, list_houses, load_house
from mrdp.data.series import Series

__all__ = ["HouseSummary", "Series", "inspect", "list_houses", "load_house"]
