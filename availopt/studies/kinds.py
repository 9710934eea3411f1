"""The kinds of study, and what each must provide."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol

from availopt.optimize.search.options import Options

if TYPE_CHECKING:
    from availopt.studies.answer import Answer
    from availopt.studies.faults import Log
    from availopt.studies.fields import Schema
    from availopt.studies.schema import StudySpec
    from availopt.studies.tables.table import Table
    from availopt.studies.units import Reading

# A kind NAME has `studies.NAME.KIND`, a folder `studies/NAME/template`, and `report.NAME.page`.
KINDS = ("spares", "kit", "sites", "buffers", "fleet", "warranty")


class Prepared(Protocol):
    """A study whose inputs are sound."""

    def run(self, options: Options) -> "Answer": ...

    def evaluate(self, options: Options) -> "Answer": ...

    def holding(self, answer: "Answer") -> "Prepared":
        """The study with the plan of a run written into it. The run's inputs may have differed in their numbers."""

    def facts(self) -> dict[str, str]:
        """What `check` prints beside the tables."""


@dataclass(frozen=True)
class Kind:
    spec: "type[StudySpec]"
    # Checks what no single cell shows. It logs every fault that it can, and may then return None. A table that
    # could not be read is None, and one that the study leaves out is not in the mapping.
    prepare: "Callable[[Any, Mapping[str, Table | None], Reading, Log, str], Prepared | None]"
    uncertain: tuple[str, ...]  # the keys and columns whose sensitivity is reported
    parts: "Mapping[str, type[Schema]]" = field(default_factory=dict)  # more sections for the reference page


def kind_named(name: str) -> Kind:
    kind: Kind = import_module(f"availopt.studies.{name}").KIND
    return kind
