"""The Python interface, which `mrdp` itself offers. See docs/use/python.md."""
