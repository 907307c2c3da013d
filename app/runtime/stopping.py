"""Ctrl-C and other signals as a request to stop, so that a trial ends with whole results."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_INSIST_S = 5.0
_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


class StopRequest:
    """Whether the trial is to stop. It takes no lock, since a signal can come while one is held."""

    def __init__(self) -> None:
        self._made_at_s: float | None = None

    @property
    def made(self) -> bool:
        return self._made_at_s is not None

    def make(self) -> None:
        self._made_at_s = self._made_at_s or time.monotonic()

    def on_signal(self, number: int, _frame: object) -> None:
        """Make the request. If that has had no effect for a while, another Ctrl-C interrupts as usual."""
        if number == signal.SIGINT and self._made_at_s and time.monotonic() - self._made_at_s > _INSIST_S:
            raise KeyboardInterrupt
        self.make()


@contextmanager
def stop_request() -> Iterator[StopRequest]:
    """Turn Ctrl-C and signals to terminate into a request, where this thread is the one that gets them."""
    request = StopRequest()
    numbers = _SIGNALS if threading.current_thread() is threading.main_thread() else []
    # Under nohup a hang-up is ignored, and has to stay so.
    heeded = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, request.on_signal) for number in heeded}
    try:
        yield request
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
