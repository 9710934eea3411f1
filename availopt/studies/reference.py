"""Descriptions drawn from the schema: the comments of a new study, and the reference page of the manual."""

import textwrap
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from availopt.studies.fields import Parser, Rows, Schema, marker
from availopt.studies.kinds import KINDS, kind_named
from availopt.studies.schema import StudySpec, section_of, table_fields
from availopt.studies.tables.table import TableSpec


def _type(field: FieldInfo) -> str:
    if marker(field, Rows):
        return "table"
    if parser := marker(field, Parser):
        return str(parser.label)
    for option in field.annotation, *get_args(field.annotation):
        if get_origin(option) is Literal:
            return ", ".join(f'`"{value}"`' for value in get_args(option))
    plain: dict[Any, str] = {
        bool: "true or false",
        int: "whole number",
        dict: "keys",
        list: "list",
        Any: "see the meaning",
    }
    return plain.get(get_origin(field.annotation) or field.annotation, "text")


def _text(field: FieldInfo) -> str:
    default = field.default if isinstance(field.default, str | int | float) else None
    shown = f'"{default}"' if isinstance(default, str) else str(default).lower()
    note = " Required." if field.is_required() else "" if default is None else f" Left out: `{shown}`."
    return f"{field.description}{note}"


def _rows(schema: type[Schema], prefix: str = "", skip: tuple[str, ...] = ()) -> Iterator[str]:
    for name, field in schema.model_fields.items():
        if name not in skip and (section := section_of(field.annotation)):
            yield from _rows(section, f"{prefix}{name}.")
        elif name not in skip and field.description:
            yield f"| `{prefix}{name}` | {_type(field)} | {_text(field)} |"


def _table(heading: str, first: str, rows: Iterator[str]) -> str:
    return "\n".join([heading, "", f"| {first} | Type | Meaning |", "|---|---|---|", *rows])


def reference_page() -> str:
    parts = [
        "# Study reference\n\nEvery key and column. `make docs` writes this page from the schema. "
        "[Study files](studies.md) explains the types.",
        _table("## Every study", "Key", _rows(StudySpec)),
        _table("## Every table", "Key", _rows(TableSpec)),
    ]
    for name in KINDS:
        spec = kind_named(name).spec
        parts.append(_table(f'## `kind = "{name}"`', "Key", _rows(spec, skip=tuple(StudySpec.model_fields))))
        for key, field in table_fields(spec).items():
            parts.append(_table(f"### `{key}`", "Column", _rows(marker(field, Rows).schema)))
        parts += [_table(f"### {title}", "Key", _rows(schema)) for title, schema in kind_named(name).parts.items()]
    return "\n\n".join(parts) + "\n"


def column_comments(kind: str) -> str:
    """TOML comments on every table of a kind."""
    lines = []
    for key, table in table_fields(kind_named(kind).spec).items():
        lines += ["", f"# {key}: {table.description}"]
        for name, field in marker(table, Rows).schema.model_fields.items():
            if field.description:
                lines += textwrap.wrap(
                    _text(field), 116, initial_indent=f"#   {name:23}", subsequent_indent=f"#{'':26}"
                )
    return "\n".join(lines).replace("`", "") + "\n"
