"""The keys that every study has, and the checking of any section against its schema."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar, get_args

from pydantic import Field, StrictBool, ValidationError
from pydantic.fields import FieldInfo

from availopt.studies import units
from availopt.studies.faults import Log, suggest
from availopt.studies.fields import Count, Name, Parser, Rows, Schema, Seconds, Share, Time, TimeUnit, marker
from availopt.studies.units import Reading

FORMAT = 1
Section = TypeVar("Section", bound=Schema)


class GoalSpec(Schema):
    minimize: str | None = None
    """The metric to make as small as possible."""
    maximize: str | None = None
    """The metric to make as large as possible."""
    at_least: dict[str, Any] = Field(default_factory=dict)
    """Lower limits on other metrics."""
    at_most: dict[str, Any] = Field(default_factory=dict)
    """Upper limits on other metrics."""
    each_site: StrictBool = False
    """Apply the service limits at every site, and not just overall."""


class SearchSpec(Schema):
    time_limit: Seconds = 120.0
    """When to stop improving the plan and its bound, or adding replications."""
    gap: Annotated[float, Parser("share", "share", units.share)] = 1e-4
    """Stop once the plan is proved to be within this share of the best."""
    trials: Count = None
    """Optuna's trials in a search by simulation. Left out: 30."""
    storage: str | None = None
    """Where finished work is kept: a journal file, or a database's URL. Left out: a journal in the output folder."""
    solver: str = "highs"
    """An installed mixed-integer solver, by its name in `pyomo.contrib.solver`."""


class SimulationSpec(Schema):
    horizon: Time = None
    """The time that each replication measures. Left out: chosen."""
    warm_up: Time = None
    """The time before that, which is discarded. 0 asks for the transient from a fresh start. Left out: chosen."""
    replications: Count = None
    """How many stand behind the reported figures. Left out: enough for `precision`."""
    precision: Share = None
    """Half the interval of the goal's metric, as a share of its value or of its distance from 100%. Left out: 0.5%."""


class StudySpec(Schema):
    format: int
    """The version of the study format: 1."""
    kind: str
    """The kind of study."""
    time_unit: TimeUnit
    """The unit of every bare time and rate: second, minute, hour, day, week, month or year."""
    title: Name = None
    """The heading of the report."""
    currency: Name = None
    """A symbol or code to show beside money. Nothing is converted."""
    goal: GoalSpec | None = None
    """What `run` is to achieve."""
    search: SearchSpec = Field(default_factory=SearchSpec)
    """How hard `run` tries."""


def section_of(annotation: Any) -> type[Schema] | None:
    options = (annotation, *get_args(annotation))
    return next((option for option in options if isinstance(option, type) and issubclass(option, Schema)), None)


def table_fields(schema: type[Schema], prefix: str = "") -> dict[str, FieldInfo]:
    """The keys that hold tables, dotted if they lie in a section."""
    found = {}
    for key, field in schema.model_fields.items():
        if marker(field, Rows):
            found[prefix + key] = field
        elif section := section_of(field.annotation):
            found |= table_fields(section, f"{prefix}{key}.")
    return found


def _explain(error: Mapping[str, Any], schema: type[Schema]) -> str:
    *above, key = error["loc"]
    if error["type"] == "extra_forbidden":
        if above and key in schema.model_fields:
            return f"this key does not belong under [{above[0]}]; move it above the first [section] of the file."
        for part in above:
            schema = section_of(schema.model_fields[part].annotation) or schema
        return f"unknown key. {suggest(str(key), schema.model_fields)}"
    if error["type"] == "missing":
        return "this key is missing; add it."
    if error["type"] == "value_error":
        return f"{error['ctx']['error']}."
    if error["type"] in ("model_type", "dict_type"):
        return f"{error['input']!r} should be a table of keys, such as [{key}] or {{ name = value }}."
    return f"{error['input']!r} will not do. {error['msg']}."


def validate(
    schema: type[Section], given: Mapping[str, Any], reading: Reading, log: Log, place: str, prefix: str = ""
) -> Section:
    """Check a section. Faults are logged and the keys at fault left out, so that the rest can be checked."""
    try:
        return schema.model_validate(given, context=reading)
    except ValidationError as errors:
        found = errors.errors()
    for error in found:
        log.fault(f"{place}, key {prefix}{'.'.join(map(str, error['loc']))}", _explain(error, schema))
    sound = schema.model_construct()
    for key in given.keys() - {error["loc"][0] for error in found}:
        schema.__pydantic_validator__.validate_assignment(sound, key, given[key], context=reading)
    return sound
