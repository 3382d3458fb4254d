"""Stands in for PlatformIO's own copy of SCons, which it would download."""

from SCons.Script import main

main()
