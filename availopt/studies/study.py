"""A study: read, checked as a whole, and ready to run."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from availopt.models._distribution import Distribution
from availopt.optimize.solver import can_solve_with
from availopt.studies import units
from availopt.studies.document import read_document, value_at, with_overrides
from availopt.studies.faults import InputError, Log, some, suggest
from availopt.studies.fields import Rows, marker
from availopt.studies.kinds import KINDS, Kind, kind_named
from availopt.studies.schema import FORMAT, table_fields, validate
from availopt.studies.tables.files import locate
from availopt.studies.tables.read import read_table
from availopt.studies.units import Reading


def _kind_of(document: Mapping[str, Any], source: str) -> Kind:
    stated, name = document.get("format"), document.get("kind")
    if isinstance(stated, int) and stated != FORMAT:
        raise InputError(f"{source}, key format: this release reads format {FORMAT}, not {stated}; upgrade availopt.")
    if name not in KINDS:
        problem = "this key is missing." if name is None else f"'{name}' is not a kind of study."
        raise InputError(f"{source}, key kind: {problem} {suggest(str(name), KINDS)}")
    return kind_named(name)


def _table_keys(kind: Kind) -> dict[str, Rows]:
    return {key: marker(field, Rows) for key, field in table_fields(kind.spec).items()}


class _Listed(list[Any]):
    """Prints as any list does, but spells out each distribution only once."""

    def __repr__(self) -> str:
        shapes = {id(cell): cell for cell in self if isinstance(cell, Distribution)}
        texts = {place: repr(cell) for place, cell in shapes.items()}
        return f"[{', '.join([texts.get(id(cell)) or repr(cell) for cell in self])}]" if texts else super().__repr__()


class Study:
    """A checked study. Raises `InputError` with every fault.

    The keyword arguments are the keys of a study file. A table may be a DataFrame, a list of dicts or a path, and
    paths are relative to the working folder.
    """

    def __init__(self, **keys: Any) -> None:
        self._read(
            {"format": FORMAT} | {key: value for key, value in keys.items() if value is not None},
            "study",
            Path(),
            [],
            Log(),
        )

    @classmethod
    def _inside(cls, document: Mapping[str, Any], source: str, folder: Path, files: list[Path] | None) -> "Study":
        """A study that another holds."""
        study = cls.__new__(cls)
        study._read(document, source, folder, [] if files is None else files, Log())
        return study

    @staticmethod
    def _tables_of(document: Mapping[str, Any], source: str) -> set[str]:
        return set(_table_keys(_kind_of(document, source)))

    def _with(self, overrides: Mapping[str, Any]) -> "Study":
        document = with_overrides(self._document, overrides, self._tables_of(self._document, self._source))
        return self._inside(document, self._source, self._folder, None)

    def _storage(self) -> Path | str | None:
        """A journal file or a database. A relative path starts from the study."""
        if (stated := self._spec.search.storage) is None or "://" not in stated:
            return stated and locate(self._folder, stated).resolve()
        path = stated.removeprefix("sqlite:///")
        return stated if path == stated else f"sqlite:///{locate(self._folder, path).resolve()}"

    def _read(self, document: Mapping[str, Any], source: str, folder: Path, files: list[Path], log: Log) -> None:
        self._document, self._source, self._folder, self._files = document, source, folder, files
        kind, unit = _kind_of(document, source), "hour"
        with suppress(ValueError):  # the schema reports it; any unit will do to find the other faults
            unit = units.time_unit(document.get("time_unit"))
        reading = Reading(unit, folder, files=self._files)
        self._spec = validate(kind.spec, document, reading, log, source)
        if not can_solve_with(solver := self._spec.search.solver):
            log.fault(f"{source}, key search.solver", f"'{solver}' is not installed for Pyomo; use \"highs\".")
        self._schemas = _table_keys(kind)
        tables = {
            key: read_table(key, given, rows, reading, log, source)
            for key, rows in self._schemas.items()
            if (given := value_at(document, key)) is not None
        }
        prepared = kind.prepare(self._spec, tables, reading, log, source)
        for key, table in tables.items():
            if table is not None and table.unexpected:
                table.hint_at_unused(key, list(self._schemas[key].schema.model_fields), log)
        log.stop_on_faults()
        assert prepared is not None
        self._prepared = prepared
        self._tables = {key: table for key, table in tables.items() if table is not None}
        self._files = [file.resolve() for file in self._files]
        for table in self._tables.values():
            if table.unexpected:
                log.warn(f"{table.source} has columns that were not used: {some(table.unexpected, 30)}.")
            if foreign := units.other_currencies(table.currencies, self._spec.currency):
                currency = self._spec.currency
                log.warn(f"{table.source} has {some(foreign)}, but the currency is {currency}. Nothing is converted.")
        self._warnings = list(dict.fromkeys(log.warnings))

    def _overlooked(self) -> Iterator[str]:
        """Files that are named after a table which the study does not give."""
        for key in (key for key in self._schemas if key not in self._tables and "." not in key):
            for file in (self._folder / f"{key}.{suffix}" for suffix in ("csv", "xlsx")):
                if file.is_file() and file.resolve() not in self._files:
                    yield f'{file.name} is beside the study, but is not read. To use it, add {key} = "{file.name}".'

    @property
    def kind(self) -> str:
        return self._spec.kind

    @property
    def warnings(self) -> list[str]:
        """What was assumed or left out in reading the study."""
        return list(self._warnings)

    def _hash(self, for_work: bool = False) -> str:
        """Of the inputs as understood, so that saving a table another way does not change it.

        `for_work` leaves out what cannot change a replication, such as the time limit.
        """
        others = ["search.time_limit", "search.storage", "title", "currency"] * for_work
        tables = with_overrides({}, dict.fromkeys([*self._tables, "system", *others], True), set())
        settings = self._spec.model_dump(exclude=tables, exclude_defaults=True, warnings=False)
        settings = {key: value for key, value in settings.items() if value != {}}
        digest = hashlib.sha256(repr(settings).encode())
        if inner := getattr(self._prepared, "inner", None):
            digest.update(inner._hash().encode())
        for key, table in sorted(self._tables.items()):
            columns = [(name, cells) for name, cells in sorted(table.values.items()) if table.filled(name).any()]
            digest.update(repr((key, [(name, _Listed(cells)) for name, cells in columns])).encode())
            if table.history is not None:
                digest.update(repr(table.period).encode() + table.history.tobytes())
        return digest.hexdigest()

    def __repr__(self) -> str:
        sizes = ", ".join(f"{len(table):,} {key}" for key, table in self._tables.items())
        return f"<Study: {self.kind}, {sizes}>"


def load(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Study:
    """Read a study file, or the `study.toml` in a folder. `overrides` sets values by dotted key, as `--set` does."""
    file, log = Path(path), Log()
    file = file / "study.toml" if file.is_dir() else file
    document = read_document(file, log)
    if overrides:
        document = with_overrides(document, overrides, Study._tables_of({**document, **overrides}, file.name))
    study = Study.__new__(Study)
    study._read(document, file.name, file.parent, [file], log)
    study._warnings += study._overlooked()
    return study
