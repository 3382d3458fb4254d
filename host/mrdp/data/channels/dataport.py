"""Reads Pecan Street's Dataport, whose columns have fixed names."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mrdp.data.channels.candidates import Candidate
from mrdp.data.channels.dialects import key_of
from mrdp.data.channels.meaning import Flow
from mrdp.data.channels.terms import Term
from mrdp.data.options import ReadOptions
from mrdp.data.tables.table import DataTable
from mrdp.errors import InputError

PAPER_FILE = re.compile(r"user_(\d+)", re.I)

_PAPER_NAMES = ("localminute", "use", "gen")


def with_dataport_header(table: DataTable, options: ReadOptions) -> tuple[DataTable, list[str]]:
    """Add Dataport's header to a table in the paper's format: a stamp, two columns and no header.

    Also returns a warning if the file's name does not confirm that format.
    """
    name = table.sheet.source.path.name
    from_paper = PAPER_FILE.match(name) is not None
    three = len(table.names) >= 3 and not any(table.sample[0][3:]) and table.stamp_column == 0
    is_bare = three and not any(table.names) and not options.load_column and not options.grid_column
    if not (is_bare and (from_paper or table.sheet.delimiter == ";")):
        return table, []
    warnings = [] if from_paper else [f"{name} has no header: read as time, demand and PV in kW."]
    return replace(table, names=(*_PAPER_NAMES, *table.names[3:])), warnings


def dataport_terms(
    table: DataTable, candidates: Sequence[Candidate], options: ReadOptions
) -> list[Term]:
    by_key = {key_of(each.name): each for each in reversed(candidates)}

    def present(flow: Flow, *keys: str) -> list[Term]:
        found = [by_key[key] for key in keys if key in by_key]
        return [Term(each, flow, each.name if found[1:] else "") for each in found]

    demand = present(Flow.LOAD, "use") or present(Flow.GRID, "grid")
    pv = present(Flow.PV, "gen") or present(Flow.PV, "solar", "solar2")
    is_net = demand and demand[0].flow is Flow.GRID and not options.load_column
    if is_net and pv and (options.pv_column or "").lower() == "none":
        raise InputError(f"{table} gives demand as grid plus PV. Drop --pv-column none.")
    return demand + pv + ([] if options.load_column else present(Flow.BATTERY, "battery1"))
