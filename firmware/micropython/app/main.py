"""MicroPython runs this at each start. It is source, so that any version can say why not."""

import gc
import json
import sys


def main() -> None:
    if sys.platform == "esp32":  # Its heap grows into the RAM that the radio would need later.
        import network

        network.WLAN(network.STA_IF).active(True)
    try:
        import mrdp_core  # noqa: F401 (first, as its code needs the largest piece of the heap)
    except (ImportError, ValueError):
        with open("identity.json") as file:
            needs = json.load(file)["needs"]
        print("mrdp cannot start. It needs", needs, "and this is", sys.version)
        return
    # Nothing in the heap can move. Collecting often packs what lasts at its bottom, and leaves
    # the top in one piece for the controller and for TLS.
    gc.threshold(2048)  # type: ignore[attr-defined]
    from mrdp_board.start import start

    start()


main()
