"""Runs a controller in closed loop with a simulated home, beside baselines and an upper bound."""
