"""A new study, ready to run."""

from importlib.resources import files
from pathlib import Path

from availopt.studies.faults import InputError, some, suggest
from availopt.studies.kinds import KINDS
from availopt.studies.reference import column_comments


def write_template(kind: str, folder: Path) -> Path:
    """Returns the study file. No file that is already there is touched."""
    if kind not in KINDS:
        raise InputError(f"'{kind}' is not a kind of study. {suggest(kind, KINDS)}")
    texts = {file.name: file.read_text("utf-8") for file in (files(__package__) / kind / "template").iterdir()}
    texts["study.toml"] += column_comments(kind)
    try:
        if taken := sorted(name for name in texts if (folder / name).exists()):
            raise InputError(f"{folder} already holds {some(taken)}; choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            (folder / name).write_text(text, "utf-8")
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}; choose another folder.") from None
    return folder / "study.toml"
