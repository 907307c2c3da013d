"""Ending a trial early, with whole results."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from gaitlive.stream.messages import End, Message, Notice

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


class StopRequest:
    """Whether the trial is to stop. It takes no lock, since a signal can come while one is held."""

    made = False

    def make(self, *_: object) -> None:
        self.made = True


@contextmanager
def stop_request() -> Iterator[StopRequest]:
    """Turn Ctrl-C and signals to terminate into a request, where this thread is the one that gets them."""
    request = StopRequest()
    numbers = _SIGNALS if threading.current_thread() is threading.main_thread() else []
    # Under nohup a hang-up is ignored, and has to stay so.
    heeded = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, request.make) for number in heeded}
    try:
        yield request
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def early_end(time_s: float) -> list[Message]:
    """The last step of a trial that was stopped at ``time_s``."""
    return [Notice(time_s, None, "info", "stopped", "The trial was stopped before its end."), End(time_s)]
