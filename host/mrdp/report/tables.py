"""What the commands print: a run's result, a model, and a device's state."""

from dataclasses import asdict
from typing import Any

from mrdp.clock import DAY_MIN, Clock
from mrdp.data import Series
from mrdp.device.reports import Identity, Status
from mrdp.forecast_model import ForecastModel
from mrdp.report.houses import show_houses as show_houses
from mrdp.report.money import labelled, percent
from mrdp.report.summary import summarize
from mrdp.report.terminal import note, say, show_facts, show_table
from mrdp.simulation.outcome import DeviceBudget, Outcome, ReferenceCheck
from mrdp.toolchain.build import Image


def describe(series: Series) -> str:
    return f"synthetic house {series.name}" if series.synthetic else f"house {series.name}"


def show_outcome(outcome: Outcome) -> None:
    summary, period = summarize(outcome), outcome.trace.case.period
    note(*outcome.notes)
    savings = {outcome.controller: summary["net_saving"], **summary["baselines"]}
    shares = summary["share_of_bound"], summary["share_of_gap"]
    rows = [
        (name, f"{net:z,.4f}", *(percent(share[name]) for share in shares))
        for name, net in savings.items()
    ]
    rows.append(("perfect-foresight bound", f"{outcome.bound_net_saving:z,.4f}", "", ""))
    title = (
        f"\n{outcome.controller} on {describe(period)}: {len(period):,} minutes from "
        f"{period.clock.label(period.start_minute)}"
    )
    currency = summary.get("currency")
    header = ("Controller", labelled("Net saving", currency), "Share of bound", "Gap closed")
    show_table(title, header, rows)

    def money(key: str) -> str:
        return f"{summary[key]:,.4f}" + (f" {currency}" if currency else "")

    def with_and_without(key: str) -> str:
        return f"{money(key)}, or {money(f'{key}_no_battery')} with no battery"

    details = {"Bill": with_and_without("bill")}
    if peaks := summary.get("monthly_peaks"):
        _show_peaks(peaks)
        details["Demand charge"] = f"{with_and_without('demand_charge')}; the bills include it"
    details |= {
        "Wear": money("wear_cost"),
        "Stored energy": f"from {outcome.trace.energy_wh[0] / 1000:.2f} to "
        f"{summary['final_energy_kwh']:.2f} kWh; what is left counts for nothing",
    }
    if outcome.reference:
        details |= _reference_details(outcome.reference)
    if outcome.device:
        details |= _device_details(outcome.device, summary["device"].get("instructions_per_step"))
    show_facts(details)


def _show_peaks(peaks: list[dict[str, Any]]) -> None:
    rows = [
        (peak["month"], percent(peak["share"]), f"{peak['kw']:.2f}", f"{peak['no_battery_kw']:.2f}")
        for peak in peaks
    ]
    header = ("Month", "Share billed", "Peak, kW", "With no battery, kW")
    show_table("Highest mean imports", header, rows)


def _reference_details(check: ReferenceCheck) -> dict[str, str]:
    return {
        "Reference check": f"{check.checked:,} steps, {check.failed:,} failed; "
        f"worst regret {check.max_regret:.1e} (limit {check.regret_limit:.1e})",
        "Forecast check": f"{check.forecasts_checked:,} day-ahead forecasts; "
        f"worst difference {check.max_forecast_error_w:.1f} W",
    }


def _device_details(budget: DeviceBudget, instructions: dict[str, int] | None) -> dict[str, str]:
    details = {"Board": budget.board + (", emulated (not silicon)" if instructions else "")}
    if instructions:
        details["Instructions"] = "{median:,} a step (median), {max:,} at most".format(
            **instructions
        )
    if budget.ram_bytes:
        details["RAM"] = (
            f"{budget.ram_bytes:,} bytes with the stack; code {budget.code_bytes:,} bytes"
        )
    return details


def show_model(model: ForecastModel, house: Series) -> None:
    header = ("Weights", "1 min ago", "2 min ago", "Day ago", "Week ago", "Day mean", "Week mean")
    rows = [
        (name, *(f"{weight:.4f}" for weight in series.weights))
        for name, series in (("Demand", model.load), ("PV", model.pv))
    ]
    show_table(f"Trained on {model.trained_days:.0f} days of {describe(house)}", header, rows)


def show_image(image: Image) -> None:
    say(f"Built {image.board}: {image.path}")
    if image.code_bytes:
        ram_bytes = image.static_ram_bytes + image.stack_bytes
        stack = f"{image.stack_bytes:,} of them worst-case stack"
        show_facts({"Code": f"{image.code_bytes:,} bytes", "RAM": f"{ram_bytes:,} bytes, {stack}"})


def show_device(identity: Identity, status: Status, where: str) -> None:
    # mrdp and dp are the same algorithm on different tables, so a device cannot tell them apart.
    controller = "mrdp or dp" if status.controller == "deterministic" else status.controller
    site = f"{status.site or 'unnamed'}, {controller}" if controller else None
    history = f"{status.history_min:,} minutes ({status.history_min / DAY_MIN:.1f} days)"
    if status.history_min and status.history_end_minute:
        history += f", up to {Clock().label(status.history_end_minute)} UTC"
    faults = status.input_faults | {
        name: asdict(status)[f"{name}_faults"] for name in ("link", "cpu")
    }
    details = {
        "Board": f"{identity.board}, {where}",
        "Firmware": f"build {identity.build_id:08x}, protocol version {identity.protocol_version}",
        "Store": "RAM, lost at a power cut" if identity.is_volatile else "flash",
        "Site": site or "none: not provisioned",
        "History": history,
        "Last reset": status.last_reset,
        "Faults": ", ".join(f"{name.replace('_', ' ')} {n}" for name, n in faults.items()),
    }
    if status.prices_end_minute:
        details["Dated prices"] = f"up to {Clock().label(status.prices_end_minute)} UTC"
    show_facts(details)
