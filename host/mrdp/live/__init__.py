"""The service that runs a real home: the edges round `mrdp.runtime`."""
