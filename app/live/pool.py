"""The children's processes, which can be started before their jobs are known, to load meanwhile."""

import os
import subprocess
import sys

from gaitlive.live.roles import Role

_PROGRAM = "import gc; gc.set_threshold(200_000); from gaitlive.live.child import main; main()"
"""Collecting garbage as often as usual would slow the loading. `SupervisorLink.join` goes back to that."""


def start_worker(role: Role) -> subprocess.Popen[bytes]:
    """A fresh one, which unlike one from multiprocessing does not run the caller's script again."""
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM, role],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        # Ctrl-C is for the supervisor alone, which ends the trial in order.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


class WorkerPool:
    """Those that were started ahead. Until one has a job it only imports, so `close` may kill it."""

    def __init__(self) -> None:
        self._waiting: dict[Role, subprocess.Popen[bytes]] = {}

    def start(self, *roles: Role) -> None:
        for role in roles:
            self._waiting[role] = start_worker(role)

    def take(self, role: Role) -> subprocess.Popen[bytes]:
        return self._waiting.pop(role, None) or start_worker(role)

    def close(self) -> None:
        """End those that have not been taken."""
        while self._waiting:
            with self._waiting.popitem()[1] as process:
                process.kill()
