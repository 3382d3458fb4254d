"""Turns a home's channels into one series of demand and PV. `assemble` calls each step in turn."""
