"""Builds and installs the bundle: the files with which a MicroPython board controls a home."""
