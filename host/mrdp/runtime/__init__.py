"""The home loop. It has no I/O and no dependencies, and is written for MicroPython too.

Times are whole seconds, so that single-precision floats hold only powers and energies.
"""
