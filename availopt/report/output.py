"""Writing a set of files so that a failure leaves the earlier ones as they were."""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from availopt.studies.faults import InputError


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cure = "Close any of its files that are open, free some space, or choose another folder with --out."
        if isinstance(error, NotADirectoryError | FileExistsError):
            cure = "A file of that name is in the way; choose another folder with --out."
        elif isinstance(error, IsADirectoryError):
            cure = f"{error.filename} is a folder; move it, or choose another folder with --out."
        raise InputError(f"The results cannot be written to {folder}: {error.strerror or error}. {cure}") from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system lets go when the process ends, however it ends."""
    try:
        if sys.platform == "win32":
            handle = os.open(folder / ".lock", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
        else:
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(handle)
                raise
            except OSError:  # a file system with no locks
                pass
    except (BlockingIOError, FileExistsError):
        raise InputError(f"Another run is using {folder}. Wait for it, or choose another folder with --out.") from None
    try:
        yield
    finally:
        os.close(handle)


@contextmanager
def reserved(folder: Path) -> Iterator[None]:
    """A folder for one run alone. It fails before a long run, and not after it. If nothing is written, none is left."""
    made = [path for path in (folder, *folder.absolute().parents) if not os.access(path, os.F_OK)]
    with ExitStack() as stack:
        with _explained(folder):
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(_locked(folder))
            tempfile.mkdtemp(prefix=".writing-", dir=folder)
            for aside in folder.glob(".writing-*"):  # a killed run's too
                shutil.rmtree(aside)
        try:
            yield
        finally:
            stack.close()
            with suppress(OSError):
                for path in made:
                    path.rmdir()


def _swap_in(folder: Path, fresh: Path, earlier: Path, names: list[str]) -> None:
    """Move each fresh file into place, or remove the old one if there is none. On any failure, put all back."""
    for name in names:
        if (folder / name).exists():
            try:
                os.link(folder / name, earlier / name)
            except OSError:  # a file system with no hard links
                shutil.copy2(folder / name, earlier / name)
    done = []
    try:
        for name in names:
            if (fresh / name).exists():
                (fresh / name).replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
            done.append(name)
    except BaseException:
        for name in done:
            if (earlier / name).exists():
                (earlier / name).replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
        raise


def replace_files(
    folder: Path,
    writers: Mapping[str, Callable[[Path], object]],
    outdated: Iterable[str] = (),
    inputs: Iterable[Path] = (),
) -> None:
    """Write every file aside, then move them all into place and remove the `outdated`. An input is never touched."""
    protected = set(inputs)
    for name in writers:
        if (folder / name).resolve() in protected:
            raise InputError(f"{folder / name} is an input of the study; choose another folder with --out.")
    stale = [name for name in outdated if name not in writers and (folder / name).resolve() not in protected]
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as aside:
            fresh, earlier = Path(aside, "fresh"), Path(aside, "earlier")
            fresh.mkdir()
            earlier.mkdir()
            for name, write in writers.items():
                write(fresh / name)
                with (fresh / name).open("rb+") as file:
                    os.fsync(file.fileno())
            _swap_in(folder, fresh, earlier, [*stale, *writers])
