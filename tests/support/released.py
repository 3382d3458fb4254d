"""What earlier releases stored. Never make these files again: add new ones for each new format.

format1-microbit.bin.gz is the flash of an emulated micro:bit on the paper's site, trained on
synthetic house 1. It holds two days and an hour of history, and dated prices for a day from
MIDNIGHT: 0.30 to buy and 0.05 to sell, but 0.02 and nothing in the second hour.

released/ has that release's headers, and the tables.bin of its `train --house 1 --controller mrdp`.

released/format2/ has the headers of release 25b7e3c, and the flash of its emulated micro:bit after
a closed loop on the same house up to 18:57. The site adds a 0.4 kWh reserve, curtailment, a PV
forecast and a demand charge of 3 per kW. The flash holds a week of history, the forecast, the
month's peak, and two days of prices from MIDNIGHT: as above, but cheap from 19:00 to 20:00.
"""

import gzip
from pathlib import Path

_FOLDER = Path(__file__).parents[1] / "firmware"

RELEASED = _FOLDER / "released"
STORE = gzip.decompress((_FOLDER / "format1-microbit.bin.gz").read_bytes())
MIDNIGHT = 22_760_640
TABLES = {
    "stochastic": STORE[:48_024],
    "mrdp": gzip.decompress((RELEASED / "mrdp-tables.bin.gz").read_bytes()),
}
RELEASED_2 = RELEASED / "format2"
STORE_2 = gzip.decompress((RELEASED_2 / "microbit-flash.bin.gz").read_bytes())
TABLES_2 = STORE_2[:48_376]
# The MRDP_SITE_WORKSPACE_WORDS that came with each of TABLES.
WORKSPACE_WORDS = {"stochastic": 212, "mrdp": 1738}
