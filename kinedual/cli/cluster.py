"""Running the work on many logs on a Dask cluster."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

from ..errors import InputError, missing_extra
from ..logs.batch import Job

_AHEAD = 500  # The jobs that are on the cluster at once.
_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 60  # Enough for a worker to start or restart, or to hand over a result.
_POLL_SECONDS = 0.1  # How often to look for results, and to see that a worker is still there.
_NO_CERTIFICATES = (
    "TLS needs certificates. Name them in Dask's configuration, under distributed.comm.tls: "
    "ca-file, client.cert and client.key."
)


def on_cluster(
    run: Callable[[Job], Any], jobs: Iterable[Job], address: str
) -> Iterator[tuple[Job, Any]]:
    """Each job in turn with its result, or with a message. The workers must see the same files."""
    with _connected(address) as client:
        if trouble := _trouble(client):
            raise InputError(f"the Dask cluster at {address!r} {trouble}.")
        numbered = enumerate(jobs)
        waiting = deque[tuple[int, Job]]()  # Those that have not been yielded, with their numbers.
        pending = dict[Any, int]()  # The numbers of the futures.
        results = dict[int, Any]()
        while True:
            for i, job in islice(numbered, _AHEAD - len(waiting)):
                waiting.append((i, job))
                if not trouble:
                    pending[client.submit(run, job, pure=False)] = i
            if not waiting:
                return
            i, job = waiting.popleft()
            while i not in results and not trouble:
                time.sleep(_POLL_SECONDS)
                # A result dies with its worker, so each is fetched once it is ready, out of turn.
                for future in [future for future in pending if future.done()]:
                    results[pending.pop(future)] = _fetched(future)
                trouble = _trouble(client) if pending else None
            yield job, results.pop(i, f"not checked, since the Dask cluster {trouble}.")


def _connected(address: str) -> Any:
    import asyncio  # Too slow an import for the commands that need no cluster.

    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--cluster", "cluster") from None
    try:
        asyncio.run(_try_address(address))
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Each of Dask's transports fails with a type of its own.
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None


async def _try_address(address: str) -> None:
    """Connect once without a Client: one that fails to start takes 20 s to close."""
    from distributed import Security, comm

    options = Security().get_connection_args("client")
    if address.startswith("tls:") and not options["ssl_context"]:
        raise ValueError(_NO_CERTIFICATES)
    connection = await comm.connect(address, timeout=_CONNECT_SECONDS, **options)
    await connection.close()


def _trouble(client: Any) -> str | None:
    """Why the cluster can do no work, or None as soon as it has a worker."""
    try:
        client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
    except TimeoutError:
        return f"has had no workers for {_PATIENCE_SECONDS} s"
    except Exception as error:
        return f"has lost its scheduler: {error!r}"
    return None


def _fetched(future: Any) -> Any:
    try:
        return future.result(timeout=_PATIENCE_SECONDS)
    except Exception as error:  # One worker's failure must not stop the other logs.
        return f"the cluster failed on it: {error!r}"
