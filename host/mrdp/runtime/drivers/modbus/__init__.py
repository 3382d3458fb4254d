"""Reads and controls an inverter over Modbus, as its profile describes."""
