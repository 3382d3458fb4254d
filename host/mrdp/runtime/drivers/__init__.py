"""The driver interface, and the drivers that also run on a board."""
