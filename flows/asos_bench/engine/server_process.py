"""A Prefect server on loopback: ``python -m asos_bench.engine.server_process PORT [HOME]``.

With HOME it is a full server, with the scheduler and the UI, and keeps its history there. Without, it is temporary.
It ends when its standard input closes, so it never outlives the command that started it, even after kill -9.
It takes no notice of SIGTERM. systemd sends that to every process, and the command needs the server as it stops.
"""

import asyncio
import contextlib
import gc
import os
import shutil
import signal
import sqlite3
import sys
import tempfile
import threading
import time
from importlib import metadata
from pathlib import Path

_SHUTDOWN_SECONDS = 5


def _blank_database() -> Path:
    """Where a blank Prefect database is kept.

    Migrating a new database takes longer than all the rest of the start, so a blank one is kept for copying.
    """
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    return cache / "asos-bench" / f"prefect-{metadata.version('prefect')}.db"


def _end_with_parent(temporary_home: Path | None) -> None:
    os.read(0, 1)
    if temporary_home:
        shutil.rmtree(temporary_home, ignore_errors=True)
    else:
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(_SHUTDOWN_SECONDS)
    os._exit(0)


def _create_database(database: Path, blank: Path) -> None:
    from prefect.server.database import provide_database_interface

    async def migrate() -> None:
        interface = provide_database_interface()
        await interface.create_db()
        await (await interface.engine()).dispose()

    asyncio.run(migrate())
    with contextlib.suppress(OSError, sqlite3.Error), contextlib.closing(sqlite3.connect(database)) as connection:
        blank.parent.mkdir(parents=True, exist_ok=True)
        aside = blank.with_suffix(f".{os.getpid()}")
        connection.execute("VACUUM INTO ?", (str(aside),))
        aside.replace(blank)


def main(port: int, kept_home: Path | None) -> None:
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    home = kept_home or Path(tempfile.mkdtemp(prefix="asos-bench-prefect-"))
    threading.Thread(target=_end_with_parent, args=(None if kept_home else home,), daemon=True).start()
    database, blank = home / "prefect.db", _blank_database()
    if not database.exists():
        with contextlib.suppress(OSError):
            shutil.copyfile(blank, database)
    os.environ.update(
        PREFECT_HOME=str(home),
        PREFECT_SERVER_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{database}",
        PREFECT_SERVER_DATABASE_MIGRATE_ON_START=str(bool(kept_home)),
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION="false",
        PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED="false",  # Events would be most of the history's size.
        PREFECT_SERVER_UI_ENABLED=str(bool(kept_home)),
        PREFECT_SERVER_UI_API_URL="/api",
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(home / "ui"),
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
    )
    gc.disable()  # Start-up makes millions of objects and little garbage.
    import uvicorn
    from prefect.server.api.server import create_app

    if not database.exists():
        _create_database(database, blank)
    app = create_app(ephemeral=not kept_home, webserver_only=not kept_home, final=True)
    gc.freeze()
    gc.enable()
    uvicorn.run(app, host="127.0.0.1", port=port, log_level="error", timeout_graceful_shutdown=2)


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]) if len(sys.argv) > 2 else None)
