"""The `inspect` and `train` tasks."""

from dataclasses import dataclass
from pathlib import Path

from mrdp.cli.command import command, option
from mrdp.cli.options import Data, Home, Method, Output
from mrdp.data import ReadOptions
from mrdp.errors import InputError


@dataclass(frozen=True)
class InspectOptions(Data):
    house: str | None = option("Only this house.")
    site: Path | None = option("A site file, for its time zone.")
    out: Path | None = option("Also write the house's series to this file, as plain CSV.")


@command
def inspect(options: InspectOptions, reading: ReadOptions) -> None:
    """List the houses in the data, and show how they were read."""
    from mrdp import data
    from mrdp.data.summary import summarize
    from mrdp.report.csv_files import write_series
    from mrdp.report.houses import show_houses
    from mrdp.report.tables import describe
    from mrdp.report.terminal import note, progress_bar, say

    site, reading = Home(site=options.site).read_site(reading)
    with progress_bar() as progress:
        if options.house is None and options.out is None:
            houses = data.inspect(options.data, reading, progress)
        else:
            _check_out(options, reading)
            series = data.load_house(options.data, options.house, reading, progress)
            houses = [summarize(series)]
    errors = [house.error for house in houses if house.error]
    if len(errors) == len(houses) == 1:
        raise InputError(errors[0])
    show_houses(houses)
    note(*site.notes)
    if len(errors) == len(houses):
        raise InputError("No house could be read.")
    if options.out:
        write_series(series, options.out)
        say(f"The series of {describe(series)} is in {options.out}.")


def _check_out(options: InspectOptions, reading: ReadOptions) -> None:
    from mrdp.report.files import make_folder

    if options.out is None:
        return
    if options.out.is_dir():
        raise InputError(f"--out {options.out} is a folder. Name a file, such as plain.csv.")
    for source in filter(None, (options.data, reading.pv_data, options.site)):
        if options.out.exists() and source.exists() and options.out.samefile(source):
            raise InputError(f"--out {options.out} would replace what is read. Name another file.")
    make_folder(options.out.parent)


@command
def train(home: Home, method: Method, output: Output, reading: ReadOptions) -> None:
    """Fit the forecast and write the tables, also as a C header."""
    from mrdp.provision.c_header import as_c_header
    from mrdp.provision.horizon import workspace_words_for
    from mrdp.provision.setup import Setup
    from mrdp.provision.step_time import step_time_notes
    from mrdp.report.files import replacing
    from mrdp.report.tables import describe, show_model
    from mrdp.report.terminal import note, progress_bar, say

    with progress_bar() as progress:
        site, history = home.history(reading, progress)
        setup = Setup.trained(site, history)
    tables = setup.tables(method.controller)
    words = workspace_words_for(setup.site, method.controller)
    header = as_c_header(tables, words, f"{method.controller} for {describe(history)}")
    folder = output.folder("train")
    for name, content in (("tables.bin", tables), ("mrdp_site_tables.h", header.encode())):
        with replacing(folder / name) as path:
            path.write_bytes(content)
    note(*setup.notes, *step_time_notes(tables, site))
    show_model(setup.model, history)
    say(f"tables.bin and mrdp_site_tables.h are in {folder}.")
