"""What is wrong with a study, and what is worth knowing about it."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

_SHOWN = 100


class InputError(ValueError):
    """Bad input. `faults` lists everything found, each with its place and its cure."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = list(faults)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        more = [f"  and {len(self.faults) - _SHOWN:,} more."] * (len(self.faults) > _SHOWN)
        return "\n".join(
            [f"{len(self.faults):,} faults in the input:", *(f"  - {fault}" for fault in self.faults[:_SHOWN]), *more]
        )


@dataclass
class Log:
    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def fault(self, place: str, problem: str) -> None:
        self.faults.append(f"{place}: {problem}")

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def stop_on_faults(self) -> None:
        if self.faults:
            raise InputError(*dict.fromkeys(self.faults))


def some(names: Sequence[object], most: int = 5) -> str:
    """A list for a sentence: all of a few, or the first of many."""
    shown = [str(name) for name in names[:most]]
    if len(names) > most:
        shown.append(f"{len(names) - most:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else the choices."""
    names = list(known)
    # Among thousands of ids, only those that start or end alike are worth the time to compare.
    near = names if len(names) < 200 else [name for name in names if name[:3] == word[:3] or name[-3:] == word[-3:]]
    lowered = {name.casefold(): name for name in near[:200]}
    if 1 < len(longer := [name for name in lowered.values() if name.endswith(f"_{word}")]) < 4:
        return f"Did you mean {' or '.join(map(repr, longer))}?"
    if close := difflib.get_close_matches(word.casefold(), lowered, 1):
        return f"Did you mean '{lowered[close[0]]}'?"
    return f"The choices are {some(names, 20)}."
