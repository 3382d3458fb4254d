"""The edges that let `mrdp.runtime` run a home from a MicroPython board alone."""
