"""The controllers in float64, from the equations of docs/model.md, to check a device against."""

from mrdp.reference.controller import Reference

__all__ = ["Reference"]
