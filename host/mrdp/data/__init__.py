"""Household series."""
