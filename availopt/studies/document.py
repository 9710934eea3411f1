"""The study file as plain data, and changes to it by dotted keys."""

import copy
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from availopt.studies import limits
from availopt.studies.faults import InputError, Log
from availopt.studies.scaling import Scaled, factor_in
from availopt.studies.tables.files import decode, read_bytes
from availopt.studies.tables.table import TableSpec

_WINDOWS_PATH = re.compile(r'"[^"\n]*\\[^"\n]*\.(?:csv|tsv|txt|xls[xmb]?|ods|toml|log)"', re.IGNORECASE)


def _with_windows_paths(text: str) -> str:
    """In the path of a table, a backslash parts folders, though TOML would take `\\t` in it for a tab."""
    return _WINDOWS_PATH.sub(lambda path: re.sub(r"\\\\|\\(?!u[0-9A-Fa-f]{4})", "/", path[0]), text)


def _toml_cure(text: str, problem: str) -> str:
    """The line at fault, and the likeliest slip in it."""
    number = re.search(r"at line (\d+)", problem)
    line = (text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]).strip()
    bare, table = re.sub(r"\"[^\"]*\"|#.*", "", line), re.match(r"\[?\s*(\w*)", line)
    path = table and re.search(rf'^\s*({table[1]})\s*=\s*(".*?")', text, re.MULTILINE)
    if path and "overwrite" in problem and re.match(r"\[|\w+\.", line):
        cure = f"To give {path[1]} more keys, write {path[1]}.file = {path[2]} in place of {path[1]} = {path[2]}"
        cure += f", or move it under [{path[1]}] as file." if line == f"[{path[1]}]" else "."
    elif "overwrite" in problem or "twice" in problem or "Duplicate" in problem:
        cure = "It is given twice; keep one."
    elif re.search(r"\d,\d{3}\b", bare) and not re.search(r"[$€£%]", bare):
        cure = "Write a number without thousands separators, or put it in quotes."
    elif "\\" in line:
        cure = "Text with a backslash needs single quotes."
    else:
        cure = 'Text, and a number with a unit or a sign, needs straight quotes, as in "90 days"; brackets must close.'
    return f"The line reads: {line[:120]}\n{cure}"


def read_document(path: Path, log: Log) -> dict[str, Any]:
    try:
        text = decode(read_bytes(path, limits.STUDY_BYTES), path.name, log).replace("\r\n", "\n").replace("\r", "\n")
        limits.check_nesting(text)
        return tomllib.loads(_with_windows_paths(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}. {_toml_cure(text, str(error))}") from None
    except ValueError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None


def value_at(document: Any, dotted: str) -> Any:
    for part in dotted.split("."):
        document = document.get(part) if isinstance(document, Mapping) else None
    return document


def parse_override(text: str) -> tuple[str, Any]:
    """KEY=VALUE from the command line. A value that is not TOML is text, so `2 weeks` needs no quotes."""
    key, equals, value = text.partition("=")
    if not (equals and key.strip()):
        raise InputError(f"--set {text}: write KEY=VALUE, such as goal.at_least.availability=0.95.")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key.strip(), value.strip()


def _table_edit(parts: list[str], table_keys: set[str], document: Mapping[str, Any]) -> list[str]:
    """A column or a cell of a table is set after the table is read, and so is any key of a warranty's system."""
    for depth in range(1, len(parts)):
        above, rest = ".".join(parts[:depth]), parts[depth:]
        is_inline = rest[0].isdecimal() and isinstance(value_at(document, above), list)
        if above == "system" and rest[0] not in ("file", "set", "kind"):
            return [above, "set", ".".join(rest)]
        if above in table_keys and rest[0] not in TableSpec.model_fields and not is_inline:
            return [*parts[:depth], "set", ".".join(rest)]
    return parts


def with_overrides(document: Mapping[str, Any], overrides: Mapping[str, Any], table_keys: set[str]) -> dict[str, Any]:
    """A copy with values set or multiplied. Lists are numbered from 1, and a table gains keys as it needs them."""
    changed, table_keys = dict(document), table_keys | {"system"}
    for dotted, value in overrides.items():
        parts = _table_edit(dotted.split("."), table_keys, changed)
        node: Any = changed
        for depth, part in enumerate(parts):
            above = ".".join(parts[:depth])
            step: Any = part
            if isinstance(node, list):
                if not (part.isdecimal() and 1 <= int(part) <= len(node)):
                    raise InputError(
                        f"--set {dotted}: {above} is a list; follow it with a number from 1 to {len(node)}."
                    )
                step = int(part) - 1
            elif not isinstance(node, dict):
                raise InputError(f"--set {dotted}: {above} is a single value, and has no '{part}'.")
            inner = node[step] if isinstance(node, list) else node.get(step)
            if depth == len(parts) - 1:
                factor = None if (parts[-2:-1] == ["set"] and inner is None) or part == "title" else factor_in(value)
                if factor is not None and (earlier := factor_in(inner)) is not None:
                    value, factor = f"x{earlier * factor:.15f}", None
                if factor is not None and inner is None:
                    raise InputError(f"--set {dotted}: the study gives no value there to multiply.")
                node[step] = value if factor is None else Scaled(inner, factor)
            elif ".".join(parts[: depth + 1]) in table_keys and not isinstance(inner, Mapping):
                if isinstance(inner, list) and parts[depth + 1].isdecimal():
                    node[step] = node = list(inner)
                    continue
                source = {} if inner is None else {"file" if isinstance(inner, str | os.PathLike) else "rows": inner}
                node[step] = node = source
            else:
                node[step] = node = {} if inner is None else copy.copy(inner)
    return changed
