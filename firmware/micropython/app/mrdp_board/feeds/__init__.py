"""Price and weather feeds. Only `service` and `state` stay in memory; the rest load when used.

`service` uses `call` to fetch a feed's values into `cache`, and `tariff` to make the controller's
price table from them. `call` uses `http`, `connection`, `trust` and `json_file`.
"""
