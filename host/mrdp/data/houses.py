"""Loads one house, or each of them, from a file, a folder or an archive."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import numpy as np

from mrdp import lazy
from mrdp.data.channels.layout import Layout, Stream
from mrdp.data.channels.records import Records, houses_in, read_records, record_type
from mrdp.data.home.assemble import assemble
from mrdp.data.home.collect import Collector
from mrdp.data.home.files import Files, Part, find_files, house_of_file
from mrdp.data.options import ReadOptions, Window
from mrdp.data.series import Series
from mrdp.data.synthetic import synthetic_house
from mrdp.errors import InputError
from mrdp.progress import Progress, silent

_DEFAULT_FOLDER = Path("data")
_DEFAULT_HOUSE = "26"
_NO_OPTIONS = ReadOptions()
_LATEST = Window()
_LISTED = 50
_BATCH_ROWS = 200_000

if not TYPE_CHECKING:  # Released programs import these from here.
    _MOVED = dict.fromkeys(("HouseSummary", "inspect"), "mrdp.data.summary")
    __getattr__, __dir__ = lazy.attributes(__name__, _MOVED)


def load_house(
    path: Path | None,
    house: str | None,
    options: ReadOptions = _NO_OPTIONS,
    progress: Progress = silent,
    window: Window = _LATEST,
) -> Series:
    """A house from `path`, or from `data/`, or a synthetic one if there is no data at all.

    Of data that is too long to hold whole, only `window` is read.
    """
    with _opened(path, options, progress, window) as data:
        return data.load(house)


@contextmanager
def open_houses(
    path: Path | None,
    names: Sequence[str] = (),
    options: ReadOptions = _NO_OPTIONS,
    progress: Progress = silent,
    window: Window = _LATEST,
) -> Iterator[dict[str, Callable[[], Series]]]:
    """A function that loads each of the named houses, or each one there is.

    The data is read once and sorted into temporary files, so one house is in memory at a time.
    """
    with _opened(path, options, progress, window) as data:
        if not data.files.parts or len(names) == 1:
            yield {name: partial(data.load, name) for name in names or [_DEFAULT_HOUSE]}
            return
        errors = {house_of_file(file): problem for file, problem in data.files.problems.items()}
        spills = data.spill(errors)

        def load(name: str) -> Series:
            if name in errors:
                raise InputError(errors[name])
            if name not in spills:  # Spelled another way, or missing: this says which.
                return data.load(name)
            return data.assemble(
                name, spills[name].collected(window), spills[name].layouts.values()
            )

        yield {name: partial(load, name) for name in names or _in_order({*spills, *errors})}


@contextmanager
def _opened(
    path: Path | None, options: ReadOptions, progress: Progress, window: Window
) -> Iterator["_Data"]:
    """Find the tables under `path`. Finding none is an error, except in the default folder."""
    with TemporaryDirectory(prefix="mrdp-") as folder:
        scratch, files, pv_files = Path(folder), Files(), Files()
        if path is not None or _DEFAULT_FOLDER.is_dir():
            files = find_files(path or _DEFAULT_FOLDER, options, scratch)
            _refuse_empty(files, path, "--data")
        if options.pv_data:
            if not files.parts:
                raise InputError("--pv-data adds PV to a house's demand. Give that with --data.")
            # The other options describe the columns and stamps of --data.
            of_pv = replace(options, time_column=None, unit=None, stamps=None, file_timezone=None)
            pv_files = find_files(Path(options.pv_data), of_pv, scratch, only_pv=True)
            for problem in pv_files.problems.values():
                raise InputError(problem)
            _refuse_empty(pv_files, Path(options.pv_data), "--pv-data")
        yield _Data(
            path or _DEFAULT_FOLDER, files, pv_files.parts, scratch, options, progress, window
        )


def _refuse_empty(files: Files, named: Path | None, option: str) -> None:
    if files.problems and not files.parts:
        raise InputError(next(iter(files.problems.values())))
    if named is not None and not files.parts:
        raise InputError(
            f"{named} holds no series files. Give {option} a CSV file or a folder of them."
        )


@dataclass
class _Spill:
    """One house's records on disk, in a file for each stream."""

    house: str
    folder: Path
    files: dict[Stream, Path] = field(default_factory=dict)
    layouts: dict[int, Layout] = field(default_factory=dict)

    def add(self, layout: Layout, stream: Stream, records: Records) -> None:
        self.layouts[id(layout)] = layout
        path = self.files.setdefault(stream, self.folder / f"{id(self)}-{len(self.files)}")
        with path.open("ab") as file:
            file.write(records.tobytes())

    def collected(self, window: Window) -> Collector:
        collector = Collector(self.house, window)
        for stream, path in self.files.items():
            with path.open("rb") as file:
                kind = record_type(len(stream.channels))
                while len(records := np.fromfile(file, kind, _BATCH_ROWS)):
                    collector.add(stream, records)
        return collector


@dataclass(frozen=True)
class _Data:
    """The tables under a path, and those of --pv-data."""

    path: Path
    files: Files
    pv_parts: list[Part]
    scratch: Path
    options: ReadOptions
    progress: Progress
    window: Window

    def load(self, house: str | None) -> Series:
        if not self.files.parts:
            series = synthetic_house(house or _DEFAULT_HOUSE, self.options.timezone)
            return replace(series, warnings=_why_synthetic(self.files.passed_over))
        self._refuse_broken(house)
        collectors: dict[str, Collector] = {}
        layouts: dict[int, Layout] = {}
        for part in self.files.parts:
            for name, stream, records in self._records(part, house):
                collectors.setdefault(name, Collector(name, self.window)).add(stream, records)
                layouts[id(part.layout)] = part.layout
                if len(collectors) > 1:
                    raise self._no_such_house("holds several houses")
        if not collectors:
            raise self._no_such_house(f"has no house {house or 'with readings'}")
        ((name, collector),) = collectors.items()
        self._refuse_broken(name)
        series = self.assemble(name, collector, layouts.values())
        skipped = tuple(f"Passed over: {problem}" for problem in self.files.problems.values())
        return replace(series, warnings=series.warnings + skipped)

    def assemble(self, house: str, collector: Collector, layouts: Iterable[Layout]) -> Series:
        for part in self.pv_parts:
            only = None if part.layout.house is None else house
            for _, stream, records in self._records(part, only):
                collector.add(stream, records)
        used = [*layouts, *(part.layout for part in self.pv_parts)]
        return assemble(house, collector, used, self.options)

    def spill(self, errors: dict[str, str]) -> dict[str, _Spill]:
        """Sort the records by house onto the disk. A file that fails is added to `errors`."""
        spills: dict[str, _Spill] = {}
        for part in self.files.parts:
            try:
                for name, stream, records in self._records(part, None):
                    spill = spills.setdefault(name, _Spill(name, self.scratch))
                    spill.add(part.layout, stream, records)
            except InputError as error:
                if part.layout.house is not None:
                    raise  # Every house in the table would be cut short.
                errors[part.home] = str(error)
        return spills

    def _records(self, part: Part, only: str | None) -> Iterator[tuple[str, Stream, Records]]:
        """A table's records, if it matches `only` by its home's name or by its own file's name."""
        own_name = house_of_file(part.layout.table.sheet.source.path)
        if part.layout.house is not None or only in (None, part.home, own_name):
            yield from read_records(
                part.layout, only or part.home, only, self.options, self.progress
            )

    def _refuse_broken(self, house: str | None) -> None:
        """Raise if one of the house's files is unreadable, so that it is never loaded in part."""
        for file, problem in self.files.problems.items():
            if house_of_file(file) == house:
                raise InputError(problem)

    def _no_such_house(self, cause: str) -> InputError:
        found: set[str] = set()
        for part in self.files.parts:
            is_named = part.layout.house is not None
            found |= houses_in(part.layout, self.progress) if is_named else {part.home}
        names = _in_order(found)
        more = f" and {len(names) - _LISTED} more (see the inspect task)" if names[_LISTED:] else ""
        choice = f"Choose with --house from: {', '.join(names[:_LISTED])}{more}."
        return InputError(
            " ".join([f"{self.path} {cause}.", choice, *self.files.problems.values()])
        )


def _why_synthetic(passed_over: list[Path]) -> tuple[str, ...]:
    if not passed_over:
        return ()
    more = f" and {len(passed_over) - 1:,} more" if passed_over[1:] else ""
    return (
        f"No series was found in {passed_over[0]}{more}, so the house is synthetic. "
        "Name a file with --data to read it or to see why it cannot be read.",
    )


def _in_order(names: Iterable[str]) -> list[str]:
    return sorted(
        names, key=lambda name: (0, len(name), name) if name.isdecimal() else (1, 0, name)
    )
