"""Prepares what a controller is loaded with: a trained forecast, tables, prices and history."""
