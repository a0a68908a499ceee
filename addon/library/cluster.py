"""Reading files on a Dask cluster whose workers see them under the same paths."""

from __future__ import annotations

from concurrent.futures import Future
from typing import Any

from .. import __version__
from ..errors import KinesphereError
from .reading import Reading
from .roots import Options
from .worker import work

_CONNECTING = 10  # seconds


class Cluster:
    """A connection to a scheduler. Dask gives a lost worker's files to the others."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise KinesphereError(
                "Indexing on a cluster needs Dask. Install the pip package with its 'cluster' extra"
            ) from None
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECTING, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise KinesphereError(
                f"No Dask scheduler answers at '{address}' ({error}). Check the address, which "
                "looks like tcp://HOST:8786"
            ) from error
        self.size = max(sum(self._client.nthreads().values()), 1)

    def submit(self, path: str, options: Options) -> Future[Reading]:
        result: Future[Reading] = Future()

        def deliver(task: Any) -> None:
            from distributed import KilledWorker

            try:
                result.set_result(Reading.from_bytes(task.result()))
            except KilledWorker:
                result.set_result(Reading([], problem="It crashed every worker that read it"))
            except BaseException as error:  # A lost scheduler cancels, which is no Exception.
                result.set_exception(self._failure(error))
            task.release()

        try:
            task = self._client.submit(work, path, options, __version__, pure=False)
            task.add_done_callback(deliver)
        except Exception as error:
            raise self._failure(error) from error
        return result

    def close(self) -> None:
        self._client.close()

    def _failure(self, error: BaseException) -> KinesphereError:
        return KinesphereError(
            f"The cluster at '{self._address}' failed ({error!r}). Check that it is running and "
            "that its workers have Kinesphere, then index again to resume"
        )
