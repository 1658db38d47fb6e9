"""A worker of the local cluster. It is a program of its own, so the user's script is never imported again."""

import asyncio
import os
import sys
import threading
from pathlib import Path

LOOPBACK = "127.0.0.1"
#: A file that a worker leaves in its folder once it has reached the scheduler.
STARTED = "started"


def _end_with_the_parent(pipe: int) -> None:
    os.read(pipe, 1)
    os._exit(0)


async def _serve() -> None:
    import dask.config
    from distributed import Worker

    # Imported while the parent is still starting the scheduler.
    from ...compiler import Model  # noqa: F401

    if not (address := sys.stdin.readline().strip()):
        return
    threading.Thread(target=_end_with_the_parent, args=(sys.stdin.fileno(),), daemon=True).start()
    dask.config.set({"distributed.worker.profile.enabled": False})
    async with Worker(
        address, nthreads=1, host=LOOPBACK, dashboard_address=f"{LOOPBACK}:0", memory_limit=0,
        local_directory=sys.argv[1], silence_logs=50,
    ) as worker:  # fmt: skip
        Path(sys.argv[1], STARTED).touch()
        await worker.finished()


if __name__ == "__main__":
    asyncio.run(_serve())
