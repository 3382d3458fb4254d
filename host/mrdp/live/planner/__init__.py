"""Runs the controller for a live home: its inputs, the plan preview and the savings."""
