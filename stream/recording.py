"""``trial.mcap``: every packet of a trial, in a file that stays readable however the writer ends."""

import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, cast

import msgspec
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.writer import CompressionType, Writer

from gaitlive.stream.backlog_file import BacklogFile
from gaitlive.stream.chunks import ChunkReader
from gaitlive.stream.chunks import DamageError as DamageError
from gaitlive.stream.codec import DecodeError, Delivery, Packet, unpack
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import FORMAT_VERSION, Samples
from gaitlive.stream.trial_info import TrialInfo

FLUSH_S = 0.25
"""How often a recording should be flushed."""

_METADATA = "gaitlive"
_ENCODING = "msgpack"
_CHUNK_BYTES = 1 << 16
"""Damage costs a whole chunk, so even an unpaced trial, which is seldom flushed, keeps them small."""
_FIRST_COPY_AT_BYTES = 1 << 15


class RecordingWriter:
    """Writes a new recording. What `flush` cannot write stays in memory for the next.

    Nothing can be read without the head and the channels, so these are repeated whenever the file's size has
    doubled.
    """

    def __init__(self, path: Path, info: TrialInfo) -> None:
        self._file = BacklogFile(path)
        # Noisy samples barely compress, and plain chunks can be read by any MCAP library.
        self._writer = Writer(cast(IO[bytes], self._file), _CHUNK_BYTES, compression=CompressionType.NONE)
        self._channels: dict[str, int] = {}
        self._copy_at_bytes = _FIRST_COPY_AT_BYTES
        version, trial = str(FORMAT_VERSION), msgspec.json.encode(info).decode()
        self._head = {"format_version": version, "crc32": _checksum(version, trial), "trial": trial}
        self._writer.start()
        self._write_head()
        self.flush()

    @property
    def backlog_bytes(self) -> int:
        """How much is waiting for the disk."""
        return self._file.backlog_bytes

    def add(self, packet: Packet) -> None:
        if packet.topic not in self._channels:
            self._channels[packet.topic] = self._writer.register_channel(packet.topic, _ENCODING, 0)
        now_ns = time.time_ns()
        channel = self._channels[packet.topic]
        self._writer.add_message(channel, now_ns, packet.payload, now_ns, packet.sequence % 2**32)

    def flush(self) -> None:
        """Hand what was added to the system, so that it survives the death of this process."""
        self._writer.flush()  # type: ignore[no-untyped-call]
        if self._file.tell() >= self._copy_at_bytes:
            self._copy_at_bytes = 2 * self._file.tell()
            self._write_head()
            self._file.flush()

    def close(self) -> None:
        """End the file. If that raises `OSError`, it reads like one that was cut short."""
        with self._file:
            self._write_head()
            self._writer.finish()  # type: ignore[no-untyped-call]

    def _write_head(self) -> None:
        self._writer.add_metadata(_METADATA, self._head)
        copies = RecordBuilder()
        for topic, channel in self._channels.items():
            records.Channel(channel, topic, _ENCODING, {}, 0).write(copies)
        self._file.write(copies.end())  # type: ignore[no-untyped-call]


def _checksum(version: str, trial: str) -> str:
    return f"{zlib.crc32((version + trial).encode()):08x}"


@contextmanager
def _opened(path: Path) -> Iterator[ChunkReader]:
    try:
        with path.open("rb") as file:
            yield ChunkReader(file)
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})", "Check the path.") from None


def read_info(path: Path) -> TrialInfo | None:
    """Return the first intact copy of a recording's head, or None. A newer format raises `InputError`."""
    with _opened(path) as reader:
        for head in reader.metadata(_METADATA):
            with suppress(KeyError, ValueError, msgspec.DecodeError):
                version, trial = head["format_version"], head.get("trial", "")
                if "crc32" in head and head["crc32"] != _checksum(version, trial):
                    continue
                if int(version) > FORMAT_VERSION:
                    cause = f"has format version {version}, and this gaitlive reads up to {FORMAT_VERSION}"
                    raise InputError(path, cause, "Upgrade gaitlive to open it.")
                return msgspec.json.decode(trial, type=TrialInfo)
    return None


def read_deliveries(path: Path, topics: tuple[str, ...] = ("",)) -> Iterator[Delivery]:
    """Yield, as recorded, whatever has a topic that begins with one of ``topics``.

    Damaged chunks are passed over, which shows as a jump in the packets' sequence numbers.

    Raises
    ------
    DamageError
        After the last message that can be read, unless the recording's end is whole.
    """
    with _opened(path) as reader:
        known: dict[int, str] = {}
        recovered: dict[int, str] | None = None
        for record in reader.records():
            if isinstance(record, records.Channel):
                known[record.id] = record.topic
            elif isinstance(record, records.Message):
                if record.channel_id not in known:  # Its channel's record was in a damaged chunk.
                    recovered = reader.topics() if recovered is None else recovered
                    known[record.channel_id] = recovered.get(record.channel_id) or _topic_of(record)
                if (topic := known[record.channel_id]) and topic.startswith(topics):
                    try:
                        yield unpack(topic, record.data)
                    except DecodeError:
                        continue


def _topic_of(record: records.Message) -> str:
    """Only the source sends samples. Any other message's sender cannot be told, so its topic is empty."""
    with suppress(DecodeError):
        if isinstance(message := unpack("", record.data).message, Samples):
            return f"source/samples/{message.site}"
    return ""
