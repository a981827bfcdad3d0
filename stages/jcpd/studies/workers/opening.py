"""This opens the pool that a command's options ask for."""

import contextlib
from collections.abc import Iterator

from jcpd.errors import JcpdError
from jcpd.studies.workers.pool import LocalPool, Pool


@contextlib.contextmanager
def open_pool(jobs: int | None, cluster: str | None) -> Iterator[Pool]:
    """Yield the Dask cluster at the address `cluster`, or else `jobs` local cores."""
    if cluster is None:
        yield LocalPool(jobs)
        return
    try:
        from jcpd.studies.workers.cluster import cluster_pool
    except ImportError as error:
        raise missing_extra("--cluster", "Dask", "cluster") from error
    with cluster_pool(cluster) as pool:
        yield pool


def missing_extra(feature: str, library: str, extra: str) -> JcpdError:
    """Return the error that says how to install an optional library."""
    return JcpdError(
        f"{feature} needs {library}, which is the extra jcpd[{extra}]; "
        f"in a checkout of jcpd, install it with: pip install '.[{extra}]'"
    )
