"""Builds the firmware, runs it in an emulator, and uploads it to a real board."""
