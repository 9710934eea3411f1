"""Doing the work on a Dask cluster. Each result depends on its job alone, so a lost worker changes nothing."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from availopt._version import __version__
from availopt.optimize.search.options import WorkError


def _itself(thing: Any) -> Any:
    return thing


def _version() -> str:
    return __version__


def _all_of(function: Callable[..., Any], shared: tuple[Any, ...], jobs: Sequence[tuple[Any, ...]]) -> list[Any]:
    return [function(*shared, *job) for job in jobs]


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise WorkError("--scheduler needs Dask; install the extra, as in pip install 'availopt[dask]'.") from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
            self._client.wait_for_workers(1, timeout=60)
            versions = set(self._client.run(_version).values())
        except (OSError, ValueError, ImportError, RuntimeError) as error:
            raise WorkError(
                f"--scheduler {address} cannot be used: {error}. Check the address, "
                "and that it has workers with availopt."
            ) from None
        if versions != {__version__}:
            raise WorkError(
                f"--scheduler {address}: its workers have another version of availopt; install {__version__} on each."
            )

    def share(self, thing: Any) -> Any:
        """As a task and not as scattered data, which would be lost with its worker."""
        return self._client.submit(_itself, thing, pure=False)

    def map(self, function: Callable[..., Any], jobs: Sequence[tuple[Any, ...]], shared: Any = None) -> Iterator[Any]:
        """Results in order. With something `shared` as the first argument, jobs are taken as small, and are bundled."""
        size = 1 if shared is None else max(len(jobs) // (2 * max(sum(self._client.nthreads().values()), 1)), 1)
        first = () if shared is None else (shared,)
        futures = [
            self._client.submit(_all_of, function, first, jobs[at : at + size], pure=False, retries=1)
            for at in range(0, len(jobs), size)
        ]
        for future in futures:
            yield from future.result()

    def close(self) -> None:
        self._client.close(timeout=1)
