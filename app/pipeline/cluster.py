"""Where parallel work runs: on this machine's cores, or on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

from gaitlive.stream.errors import InputError

CONNECT_TIMEOUT_S = 10.0


@contextmanager
def workers(scheduler: str | None) -> Iterator[None]:
    """Send every ``joblib.Parallel()`` inside to all cores, or to the Dask scheduler at an address.

    The cluster is the user's: nothing is started here, so no dashboard either. Its workers need the same
    version of gaitlive. The variable ``LOKY_MAX_CPU_COUNT`` limits the local cores.
    """
    from joblib import parallel_config

    if scheduler is None:
        with parallel_config("loky", n_jobs=-1, inner_max_num_threads=1):
            yield
        return
    where = f"--scheduler {scheduler}"
    try:
        from distributed import Client
    except ImportError:
        remedy = "Install gaitlive with its dask extra, or leave out --scheduler."
        raise InputError(where, "Dask distributed is not installed", remedy) from None
    remedy = "Start `dask scheduler` and `dask worker`, and give an address like tcp://127.0.0.1:8786."
    if not scheduler.strip():
        raise InputError("--scheduler", "the address is empty", remedy)
    try:
        client = Client(scheduler, timeout=CONNECT_TIMEOUT_S)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError):
        raise InputError(where, "no Dask scheduler answers there", remedy) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_TIMEOUT_S)
        except TimeoutError:
            raise InputError(where, "the cluster has no workers", remedy) from None
        with parallel_config("dask", n_jobs=-1):
            yield
