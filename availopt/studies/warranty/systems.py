"""Reading the study that is warranted."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from availopt.studies.document import read_document, with_overrides
from availopt.studies.faults import InputError, Log, some
from availopt.studies.study import Study
from availopt.studies.tables.files import locate
from availopt.studies.units import Reading
from availopt.studies.warranty.spec import WarrantySpec

_KINDS = ("fleet", "spares", "sites", "buffers")


def _changes(given: Mapping[str, Any]) -> dict[str, Any]:
    """Beside a file, every other key changes that file's study. Those under `set` are dotted, and change any."""
    keys = {name: value for name, value in given.items() if name not in ("file", "set")} if "file" in given else {}
    return dict(_flat(keys)) | dict(given.get("set", {}))


def _flat(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in keys.items():
        is_section = isinstance(value, Mapping) and not value.keys() & {"min", "max"}
        yield from _flat(value, f"{prefix}{name}.") if is_section else [(prefix + name, value)]


def read_system(spec: WarrantySpec, term: float, reading: Reading, log: Log, source: str) -> Study | None:
    """As a transient over the term, with no goal of its own."""
    given, folder, name = (
        {"file": spec.system} if isinstance(spec.system, str | os.PathLike) else spec.system,
        reading.folder,
        f"{source}, system",
    )
    if not isinstance(given, Mapping):
        log.fault(f"{source}, key system", "give the path of a study, or its keys under [system].")
        return None
    try:
        document = {"format": spec.format, "time_unit": spec.time_unit, **given}
        if "file" in given:
            path = locate(folder, os.fspath(given["file"]))
            path = path / "study.toml" if path.is_dir() else path
            document = read_document(path, log)
            folder, name = path.parent, path.name
            (reading.files if reading.files is not None else []).append(path)
        if (kind := document.get("kind")) not in _KINDS:
            raise InputError(
                f"{name}, key kind: a warranty is on a {some(_KINDS).replace(' and', ' or')} study, not '{kind}'."
            )
        document.pop("set", None)
        document = with_overrides(document, _changes(given), Study._tables_of(document, name))
        unused = [
            key
            for key in ("goal", "search", "simulation", *["horizon"] * (kind == "fleet"))
            if document.pop(key, None) is not None
        ]
        unused += ["method"] * (kind != "fleet" and document.get("method", "auto") not in ("auto", "simulation"))
        if unused:
            log.warn(
                f"The system's own {some(unused)} did not count: it runs for the contract's term, "
                "under this study's goal."
            )
        length = f"{term!r} {spec.time_unit}"
        document |= (
            {"horizon": length}
            if kind == "fleet"
            else {"method": "simulation", "simulation": {"warm_up": 0, "horizon": length}}
        )
        study = Study._inside(document, name, Path(folder), reading.files)
    except (InputError, ValueError, TypeError) as error:
        log.faults += error.faults if isinstance(error, InputError) else [f"{source}, key system: {error}"]
        return None
    log.warnings += study.warnings
    return study
