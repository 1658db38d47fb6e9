"""The program that runs a local cluster's workers, each under a Dask Nanny, which replaces it if it dies.

A Nanny starts its worker with `multiprocessing`, which imports `__main__` again. In a process of its own, that is
this file and not the user's script, which therefore needs no guard.
"""

import asyncio
import logging
import os
import sys
import threading

LOOPBACK = "127.0.0.1"
_CONFIG = {
    "distributed.worker.profile.enabled": False,
    # So that a measure may start processes, and sees the environment that the sweep gave.
    "distributed.worker.daemon": False,
    "distributed.nanny.pre-spawn-environ": {},
}


def _exit_with_parent() -> None:
    """The parent holds the other end of stdin. Dask's workers likewise exit with this process."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


async def _serve(count: int, folder: str) -> None:
    import dask.config
    from distributed import Nanny

    # Sent once the scheduler is up, which takes about as long as the imports above.
    if not (address := sys.stdin.readline().strip()):
        return
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    dask.config.set(_CONFIG)
    listening = {"host": LOOPBACK, "dashboard_address": f"{LOOPBACK}:0"}
    options = {"nthreads": 1, "memory_limit": 0, "local_directory": folder, "silence_logs": logging.CRITICAL}
    nannies = await asyncio.gather(*(Nanny(address, **listening, **options) for _ in range(count)))
    await asyncio.gather(*(each.finished() for each in nannies))


if __name__ == "__main__":
    asyncio.run(_serve(int(sys.argv[1]), sys.argv[2]))
