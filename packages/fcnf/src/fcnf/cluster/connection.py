"""Reaching a Dask cluster, and making sure that its workers can run fcnf."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from typing import TYPE_CHECKING

from fcnf.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

_CONNECT_SECONDS = 10


@contextmanager
def connected(cluster: "Client | str") -> Iterator["Client"]:
    """The caller's client, which stays open, or a client for as long as it is needed to a scheduler's address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a cluster needs Dask: install fcnf with its extra, fcnf[cluster]") from None
    with ExitStack() as stack:
        if isinstance(cluster, str):
            cluster = stack.enter_context(_connect(cluster))
        elif not isinstance(cluster, Client):
            raise InputError(f"the client must be a distributed.Client or a scheduler's address, not {cluster!r}")
        elif cluster.status != "running" or cluster.asynchronous:
            raise InputError("the client must be open, and not asynchronous")
        _require_same_version(cluster)
        yield cluster


def _connect(address: str) -> "Client":
    from distributed import Client

    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("the scheduler's address is empty; it should look like tcp://HOST:8786")
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise InputError(f"no Dask scheduler answers at {address}") from None
    except (ValueError, TypeError) as error:
        raise InputError(f"cannot use the scheduler at {address}: {error}") from None


def _require_same_version(client: "Client") -> None:
    ours = version("fcnf")
    for worker, theirs in client.run(version, "fcnf", on_error="return").items():
        if isinstance(theirs, ImportError):
            raise InputError(f"the worker at {worker} does not have fcnf installed")
        if isinstance(theirs, str) and theirs != ours:
            raise InputError(f"the worker at {worker} has fcnf {theirs}, and this is {ours}")
