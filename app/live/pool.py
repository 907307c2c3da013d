"""Worker processes, started before their jobs are known so that they import meanwhile."""

import os
import subprocess
import sys

from gaitlive.live.roles import Role

_PROGRAM = "import gc; gc.set_threshold(200_000); from gaitlive.live.child import main; main()"
"""Collecting garbage as often as usual would slow the loading. `SupervisorLink.join` goes back to that."""


def start_worker(role: Role) -> subprocess.Popen[bytes]:
    """Start a new interpreter for a role. Unlike multiprocessing, this does not rerun the caller's script."""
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
    """Workers that were started ahead. Until one has a job it only imports, so `close` may kill it."""

    def __init__(self) -> None:
        self._waiting: dict[Role, subprocess.Popen[bytes]] = {}

    def start(self, *roles: Role) -> None:
        """Start a worker for each role."""
        for role in roles:
            self._waiting[role] = start_worker(role)

    def take(self, role: Role) -> subprocess.Popen[bytes]:
        """Return the role's worker, starting one if none is waiting."""
        return self._waiting.pop(role, None) or start_worker(role)

    def close(self) -> None:
        """End the workers that have not been taken."""
        while self._waiting:
            with self._waiting.popitem()[1] as process:
                process.kill()
