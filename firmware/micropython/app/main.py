"""MicroPython runs this at each start. It is not compiled, so that any version can run it."""

import gc
import json
import sys


def main() -> None:
    if sys.platform == "esp32":  # Start the radio before the heap grows into the RAM that it needs.
        import network

        network.WLAN(network.STA_IF).active(True)
    # If the module does not load, the program still starts, to restore the inverter.
    try:
        import mrdp_core  # noqa: F401 (first, as its code needs the largest piece of the heap)
    except MemoryError:
        pass
    except (ImportError, ValueError):
        explain_version()
    # Nothing in the heap can move. Collecting often keeps the lasting objects at its bottom, and
    # leaves the top in one piece for the controller and for TLS.
    gc.threshold(2048)  # type: ignore[attr-defined]
    from mrdp_board.start import start

    start()


def explain_version() -> None:
    try:
        with open("identity.json") as file:
            print(
                "mrdp cannot start. It needs", json.load(file)["needs"], "and this is", sys.version
            )
    except (OSError, ValueError):
        pass


main()
