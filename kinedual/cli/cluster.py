"""Running the work on many logs on a Dask cluster."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ..errors import InputError, missing_extra
from .jobs import Job, Outcome, outcome

_CONNECT_SECONDS = 10


def on_cluster(job: Job, logs: Sequence[Path], address: str) -> Iterator[Outcome | str]:
    """The outcome of each log in turn. The workers must see the files at the same paths."""
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--cluster", "cluster") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"the Dask cluster at {address!r} has no workers.") from None
        futures = [client.submit(outcome, job, log.absolute(), pure=False) for log in logs]
        for log in logs:
            try:
                yield futures.pop(0).result()
            except Exception as error:  # One worker's failure must not stop the other logs.
                yield f"{log}: the cluster failed on it: {error!r}"
