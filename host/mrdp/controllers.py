"""The names of the built-in controllers. The first is the default."""

from mrdp.errors import InputError

CONTROLLERS = ("stochastic", "mrdp", "dp", "self-consumption")


def check_controller(name: str) -> str:
    if name not in CONTROLLERS:
        raise InputError(f"There is no controller '{name}'. Choose from {', '.join(CONTROLLERS)}.")
    return name
