"""Brings prices and PV forecasts from services, topics and files, each in a thread of its own."""
