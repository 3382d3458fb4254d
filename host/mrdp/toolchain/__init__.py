"""Builds the firmware, emulates a board, and puts the firmware on a real one."""
