"""The service that runs a real home from a computer: the I/O around `mrdp.runtime`."""
