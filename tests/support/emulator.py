"""Skips a test that needs QEMU and the cross compiler without them, except where it must run."""

import os

import pytest

from mrdp.toolchain.tools import install_advice, missing_tools


def require_emulator(board="microbit"):
    """Call from a test or fixture. Where CI or MRDP_REQUIRE_EMULATOR is set, it fails instead."""
    if missing := missing_tools(board):
        is_required = os.environ.get("CI") or os.environ.get("MRDP_REQUIRE_EMULATOR")
        (pytest.fail if is_required else pytest.skip)(install_advice(missing))
