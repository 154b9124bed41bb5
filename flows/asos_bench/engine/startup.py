"""What a command needs before it starts a flow."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import util
from pathlib import Path
from urllib.parse import urlsplit

from asos_bench.engine.server import Api, prefect_api
from asos_bench.errors import UsageError
from asos_bench.settings import Settings
from asos_etl.errors import InputError


@contextmanager
def ready_for_flows(
    settings: Settings, home: Path | None = None, meanwhile: Sequence[Callable[[], None]] = ()
) -> Iterator[Api]:
    if settings.runner == "dask":
        check_dask_is_installed()
    with prefect_api(home, meanwhile) as api:
        if settings.scheduler:
            _check_scheduler(settings.scheduler, api)
        yield api


def check_dask_is_installed() -> None:
    if not util.find_spec("prefect_dask"):
        raise UsageError(
            "The dask runner needs prefect-dask. Install asos-bench with its extra: pip install '.[dask]'."
        )


def _check_scheduler(address: str, api: Api) -> None:
    from distributed import Client

    host = urlsplit(address if "//" in address else f"//{address}").hostname
    if api.ours and host not in ("127.0.0.1", "localhost", "::1"):
        raise UsageError(
            "Workers on other machines must reach Prefect. Set PREFECT_API_URL to a server that they can reach."
        )
    try:
        Client(address, timeout=10, set_as_default=False).close()  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(
            f"The Dask scheduler at {address} does not answer ({error}). Check the address, and that it runs."
        ) from error
