"""The controllers in float64, written from the docs, for checking a device's commands."""

from mrdp.reference.controller import Reference

__all__ = ["Reference"]
