"""A user's processor in a process of its own, where it can fail, crash or hang without harm.

Messages go to it pickled. Each is answered with one line of JSON: its output, or the text of a failure.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import traceback
import weakref
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import msgspec

from gaitlive.processors.loading import ProcessorBlock
from gaitlive.processors.output import Output, checked_output
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Message

MAX_WAIT_S = 5.0
"""How long an answer may take. The recorder gives the models up after twice this."""
MAX_LOAD_S = 120.0

_PROGRAM = "from gaitlive.processors.worker import main; main()"
_NICENESS = 10
_Answer = list[Output] | str


class Worker:
    """Starts a block's processor and talks to it, without ever blocking on its pipes.

    Parameters
    ----------
    live
        Whether the time that a message waits behind others counts towards `MAX_WAIT_S`.

    Raises
    ------
    InputError
        If the processor cannot be loaded.
    """

    def __init__(self, block: ProcessorBlock, *, live: bool) -> None:
        self._live, self._answered_at_s = live, 0.0
        self._unanswered: deque[tuple[Message, float]] = deque()
        self._outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._inbox: queue.SimpleQueue[_Answer] = queue.SimpleQueue()
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C ends the trial in order, and this process with it.
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.close = weakref.finalize(self, _end, process, self._outbox)
        threading.Thread(target=_write, args=(self._outbox, process.stdin), daemon=True).start()
        threading.Thread(target=_read, args=(process, self._inbox), daemon=True).start()
        self._outbox.put(block)
        try:
            loaded = self._inbox.get(timeout=MAX_LOAD_S)
        except queue.Empty:
            loaded = f"It took over {MAX_LOAD_S:g} s."
        if isinstance(loaded, str):
            self.close()
            remedy = f"{loaded} Correct that, or remove its [[processor]] block."
            raise InputError(block.use, "the processor cannot be loaded", remedy)

    def send(self, message: Message) -> None:
        self._unanswered.append((message, time.monotonic()))
        self._outbox.put(message)

    def answers(self, *, wait: bool) -> Iterator[tuple[Message, _Answer]]:
        """Yield each message that has been answered, with its output or the text of a failure."""
        while self._unanswered:
            message, sent_at_s = self._unanswered[0]
            since_s = sent_at_s if self._live else max(sent_at_s, self._answered_at_s)
            left_s = max(since_s + MAX_WAIT_S - time.monotonic(), 0.0)
            try:
                answer = self._inbox.get(wait, left_s)
            except queue.Empty:
                if left_s and not wait:
                    return
                answer = f"It hung, or fell more than {MAX_WAIT_S:g} s behind."
            self._unanswered.popleft()
            self._answered_at_s = time.monotonic()
            yield message, answer


def _end(process: subprocess.Popen[bytes], outbox: queue.SimpleQueue[Any]) -> None:
    outbox.put(None)
    process.kill()


def _write(outbox: queue.SimpleQueue[Any], pipe: IO[bytes]) -> None:
    with suppress(OSError), pipe:
        for item in iter(outbox.get, None):
            pickle.dump(item, pipe)
            pipe.flush()


def _read(process: subprocess.Popen[bytes], inbox: queue.SimpleQueue[_Answer]) -> None:
    assert process.stdout
    with process.stdout, suppress(msgspec.DecodeError):
        for answer in map(msgspec.json.Decoder(_Answer).decode, process.stdout):
            inbox.put(answer)
    inbox.put(f"Its process ended with exit code {process.wait()}.")


def main() -> None:
    """Run the worker's own process."""
    # The pipes are moved aside, so that the user's code cannot read from them or print into them.
    reading, writing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    if sys.platform != "win32":
        os.nice(_NICENESS)  # The trigger path comes first.
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(reading, inbox), daemon=True).start()

    def reply(answer: _Answer) -> None:
        writing.write(msgspec.json.encode(answer) + b"\n")
        writing.flush()

    block: ProcessorBlock = inbox.get()
    try:
        processor = block.load()
        reply([])
        while True:
            reply(checked_output(block.name, processor.process(inbox.get())))
    except BaseException as error:  # Also sys.exit.
        reply(_describe(error))
    os._exit(1)


def _listen(pipe: IO[bytes], inbox: queue.SimpleQueue[Any]) -> None:
    """Read messages, and end the process when its parent has gone, even if the processor hangs."""
    try:
        while True:
            inbox.put(pickle.load(pipe))
    finally:
        os._exit(0)


def _describe(error: BaseException) -> str:
    if isinstance(error, InputError):
        return f"{error.cause[:1].upper()}{error.cause[1:]}. {error.remedy}"
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [f for f in frames if Path(f.filename).parent != Path(__file__).parent and f.filename[0] != "<"]
    place = f" in {Path(theirs[-1].filename).name}, line {theirs[-1].lineno}" if theirs else ""
    text = str(error).strip().partition("\n")[0][:200].rstrip(".").encode(errors="replace").decode()
    return f"It raised {type(error).__name__}{place}{f': {text}' if text else ''}."
