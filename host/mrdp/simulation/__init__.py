"""The closed loop round a simulated home, and what to measure it against."""
