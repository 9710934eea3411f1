"""The study file as plain data, and changes to it by dotted keys."""

import copy
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from availopt.studies.faults import InputError, Log
from availopt.studies.tables.files import decode, read_bytes


def read_document(path: Path, log: Log) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(read_bytes(path), path.name, log).replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        hint = "Text needs straight quotes, and a path needs / in place of \\, or single quotes."
        raise InputError(f"{path}: this is not valid TOML: {error}. {hint}") from None
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply.") from None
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


def with_overrides(document: dict[str, Any], overrides: Mapping[str, Any], table_keys: set[str]) -> dict[str, Any]:
    """A copy with values set. Lists are numbered from 1, and a table given as a path or rows gains keys as needed."""
    document = copy.deepcopy(document)
    for dotted, value in overrides.items():
        parts, node = dotted.split("."), document
        for depth, part in enumerate(parts):
            above, step = ".".join(parts[:depth]), part
            if isinstance(node, list):
                if not (part.isdecimal() and 1 <= int(part) <= len(node)):
                    raise InputError(
                        f"--set {dotted}: {above} is a list; follow it with a number from 1 to {len(node)}."
                    )
                step = int(part) - 1
            elif above in table_keys and isinstance(node, str):
                raise InputError(f"--set {dotted}: {above} is in a file, and only inline rows can be set; edit {node}.")
            elif not isinstance(node, dict):
                raise InputError(f"--set {dotted}: {above} is a single value, and has no '{part}'.")
            if depth == len(parts) - 1:
                node[step] = value
                continue
            inner = node[step] if isinstance(node, list) else node.setdefault(step, {})
            is_table = ".".join(parts[: depth + 1]) in table_keys
            if is_table and isinstance(inner, str | list) and not parts[depth + 1].isdecimal():
                inner = node[step] = {"file" if isinstance(inner, str) else "rows": inner}
            node = inner
    return document
