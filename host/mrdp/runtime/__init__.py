"""The control loop of a live home. It runs unchanged on a computer and on MicroPython.

It does no I/O and imports nothing else: its caller gives it the time, a driver, a planner and a
place to store its state. Times are whole seconds, because a board's single-precision floats cannot
hold a date. docs/design/architecture.md follows one reading through these files.
"""
