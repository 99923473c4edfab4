"""Work on a Dask cluster. Dask itself is imported only when one is used."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from fcnf.errors import InputError
from fcnf_core import Method

if TYPE_CHECKING:
    from distributed import Client


@contextmanager
def method_on(cluster: "Client | str | None", method: str) -> Iterator[Method | None]:
    """The method that spreads a run over the cluster, or None without one."""
    if cluster is None:
        yield None
        return
    if method != "auto":
        raise InputError(f"only the method auto can be spread over a cluster, not {method}")
    from fcnf.cluster.connection import connected

    with connected(cluster) as client:
        from fcnf.cluster.spreading import spread_over

        yield spread_over(client)
