"""Makes the files with which a MicroPython board runs a home alone, and puts them on it."""
