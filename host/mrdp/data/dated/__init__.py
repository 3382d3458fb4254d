"""Reads the dated files that a site file names: prices and PV forecasts."""
