"""Finished replications and trials, kept in an Optuna storage so that an interrupted study can carry on.

A search is a function of its seed. So carrying on is running it again, with each finished replication read back in
place of being simulated. docs/long-runs.md gives the format.
"""

import base64
import dataclasses
import hashlib
import json
import logging
import math
import threading
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from availopt.models._arrays import Floats
from availopt.optimize.search.options import WorkError

logger = logging.getLogger(__name__)
FORMAT, _SECONDS_BETWEEN_WRITES = 1, 0.2


def fingerprint(*things: Any) -> str:
    """Of plans and numbers, the same in every process."""
    digest = hashlib.blake2b(digest_size=16)

    def add(thing: Any) -> None:
        if isinstance(thing, np.ndarray):
            digest.update(f"{thing.dtype}{thing.shape}".encode() + thing.tobytes())
        elif dataclasses.is_dataclass(thing):
            add([getattr(thing, part.name) for part in dataclasses.fields(thing) if part.compare])
        elif isinstance(thing, Mapping | frozenset):
            add(sorted(thing.items() if isinstance(thing, Mapping) else thing))
        elif isinstance(thing, list | tuple):
            digest.update(b"(")
            for each in thing:
                add(each)
            digest.update(b")")
        else:
            digest.update(f"{thing!r},".encode())

    add(things)
    return digest.hexdigest()


def packed(arrays: Mapping[str, Floats]) -> bytes:
    layout = [(name, array.dtype.str, array.shape) for name, array in arrays.items()]
    return b"".join([json.dumps(layout).encode(), b"\n", *(array.tobytes() for array in arrays.values())])


def unpacked(data: bytes) -> dict[str, Floats]:
    layout, _, body = data.partition(b"\n")
    arrays, offset = {}, 0
    for name, kind, shape in json.loads(layout):
        arrays[name] = np.frombuffer(body, kind, math.prod(shape), offset).reshape(shape).copy()
        offset += arrays[name].nbytes
    return arrays


class _Unlocked:
    """The folder is locked already. Optuna's own lock is a file, which a killed run would leave behind."""

    def acquire(self) -> bool:
        return True

    def release(self) -> None:
        pass


def _mend(path: Path) -> None:
    """A run that was killed, or ran out of disk, may have left half a line."""
    with path.open("rb+") as file:
        if (size := file.seek(0, 2)) and file.seek(size - 1) >= 0 and file.read(1) != b"\n":
            file.seek(0)
            file.truncate(file.read().rfind(b"\n") + 1)


class Journal:
    """`place` is a journal file or a database's URL. `name` stands for the inputs, so other inputs never meet these."""

    def __init__(self, place: Path | str, name: str) -> None:
        self.place, self.name = place, f"availopt-{name}"
        self._lock, self._waiting, self._written_at, self._is_closed = (
            threading.RLock(),
            dict[str, bytes](),
            time.monotonic(),
            False,
        )
        self._studies: dict[str, Any] = {}
        self._records: dict[str, str] = {}
        if isinstance(place, str) or place.exists():
            with self._explained():
                if self._study(self.name).user_attrs.get("format", FORMAT) != FORMAT:
                    raise ValueError("a later release wrote it")
                self._records = {
                    key: text
                    for trial in self._study(self.name).get_trials(deepcopy=False)
                    for key, text in trial.user_attrs.items()
                }
        self._has_told = False

    @contextmanager
    def _explained(self) -> Iterator[None]:
        import optuna

        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        try:
            with self._lock:
                yield
        except Exception as error:  # each database driver has errors of its own
            self._is_closed, is_file = True, isinstance(self.place, Path)
            where = self.place if is_file else "in search.storage"  # a URL may hold a password
            reason = getattr(error, "strerror", None) or str(getattr(error, "orig", None) or error).partition("\n")[0]
            cure = (
                "Free some space or choose another folder, and run again"
                if isinstance(error, OSError)
                else "Move it aside to start afresh"
                if is_file
                else "Check the address and its driver"
            )
            raise WorkError(
                f"The journal {where} cannot be used: {reason.replace(str(self.place), 'it')}. {cure}; "
                "what it holds is kept."
            ) from None
        finally:
            optuna.logging.set_verbosity(verbosity)

    @cached_property
    def _storage(self) -> Any:
        from optuna.storages import JournalStorage, RDBStorage
        from optuna.storages.journal import JournalFileBackend

        if isinstance(self.place, str):
            return RDBStorage(self.place)
        self.place.parent.mkdir(parents=True, exist_ok=True)
        if self.place.exists():
            _mend(self.place)
        lock: Any = _Unlocked()
        return JournalStorage(JournalFileBackend(str(self.place), lock))

    def _study(self, name: str) -> Any:
        import optuna

        if name not in self._studies:
            self._studies[name] = optuna.create_study(storage=self._storage, study_name=name, load_if_exists=True)
            if not self._studies[name].user_attrs:
                self._studies[name].set_user_attr("format", FORMAT)
        return self._studies[name]

    def recall(self, key: str) -> bytes | None:
        if (text := self._records.get(key)) is None:
            return None
        if not self._has_told:
            self._has_told = True
            logger.info("Carrying on from the journal; finished work is not repeated.", extra={"long_wait": True})
        with self._explained():
            return zlib.decompress(base64.b64decode(text))

    def keep(self, key: str, data: bytes) -> None:
        with self._lock:
            self._waiting[key] = data
            if time.monotonic() > self._written_at + _SECONDS_BETWEEN_WRITES:
                self._write()

    def _write(self) -> None:
        if self._waiting and not self._is_closed:
            from optuna.trial import create_trial

            with self._explained():
                texts = {key: base64.b64encode(zlib.compress(data, 1)).decode() for key, data in self._waiting.items()}
                self._study(self.name).add_trial(create_trial(value=len(texts), user_attrs=texts))
            self._waiting, self._written_at = {}, time.monotonic()

    def keep_trial(self, search: str, trial: Any) -> None:
        with self._explained():
            study = None if self._is_closed else self._study(f"{self.name}-trials-{search}")
            if study and trial.number >= len(study.get_trials(deepcopy=False)):
                study.add_trial(trial)

    @property
    def has_work(self) -> bool:
        return bool(self._studies)

    def close(self) -> None:
        with self._lock:
            self._write()
            self._is_closed = True
