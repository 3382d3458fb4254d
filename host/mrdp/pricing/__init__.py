"""What a run costs, and the forecast of prices that are not published yet.

`billing` totals a run from its grid power (`power_flows`), its monthly peaks (`demand_charge`) and
its wear, which depends on the power at the cells (`battery_losses`). `forecast` stands alone.
"""
