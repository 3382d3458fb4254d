"""Finds a table's channels: what each column or kind of row measures, in which unit and when.

A wide table has a column for each channel. A long table has key columns, such as a sensor's name,
and the rows that share their values are one "kind" of row.
"""
