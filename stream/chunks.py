"""The intact records of an MCAP file, however much of it is damaged.

MCAP's own readers follow each record's length to the next, so one wrong byte loses all that comes after.
Here each chunk is found by the shape of its header, and trusted only if its checksum holds.
See the specification at https://mcap.dev/spec.
"""

import os
import re
import struct
import zlib
from collections.abc import Iterator
from io import BytesIO
from typing import BinaryIO

from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.stream_reader import breakup_chunk
from mcap.writer import MCAP0_MAGIC

_LENGTH = rb".{4}\0{4}"
_CHUNK = re.compile(rb"\x06%b.{16}%b.{4}(?:\0{4}|\x04\0{3}zstd)" % (_LENGTH, _LENGTH), re.DOTALL)
_CHANNEL = re.compile(rb"\x04%b(..)\0\0.\0{3}([\w/]+)\x07\0{3}msgpack" % _LENGTH, re.DOTALL)
_PREFIX = struct.Struct("<BQ")
"""The opcode and the length that begin each record."""
_BLOCK_BYTES, _OVERLAP_BYTES = 1 << 16, 512
_MAX_RECORD_BYTES = 64 << 20
_DAMAGE = (McapError, struct.error, ValueError, KeyError, OverflowError, MemoryError)


class DamageError(Exception):
    """The recording's end is cut off or corrupt. What was read before is sound."""


class ChunkReader:
    """Reads an open file as far as it had been written at this moment."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._size = file, os.fstat(file.fileno()).st_size

    def records(self) -> Iterator[records.McapRecord]:
        """Yield the channels and messages of every intact chunk.

        Raises
        ------
        DamageError
            After the last of them, unless the file's proper end follows.
        """
        end = len(MCAP0_MAGIC)
        at = 0
        while found := self._search(_CHUNK, at):
            start = found[0]
            try:
                body = self._body(start)
                content = _content(records.Chunk.read(ReadDataStream(BytesIO(body))))
            except _DAMAGE:
                at = start + 1
            else:
                at = end = start + _PREFIX.size + len(body)
                yield from content
        if not self._ends_properly(end):
            raise DamageError

    def metadata(self, name: str) -> Iterator[dict[str, str]]:
        """Yield the content of each readable metadata record of this name. These have no checksum."""
        pattern = re.compile(rb"\x0c%b%c\0{3}%b" % (_LENGTH, len(name), name.encode()), re.DOTALL)
        for start, _ in self._search_all(pattern):
            try:
                yield records.Metadata.read(ReadDataStream(BytesIO(self._body(start)))).metadata
            except _DAMAGE:
                continue

    def topics(self) -> dict[int, str]:
        """Return each channel's topic, from the last copy of its record, even one in a damaged chunk."""
        matches = (match for _, match in self._search_all(_CHANNEL))
        return {int.from_bytes(match[1], "little"): match[2].decode() for match in matches}

    def _read(self, start: int, count: int) -> bytes:
        self._file.seek(start)
        return self._file.read(max(0, min(count, self._size - start)))

    def _body(self, start: int) -> bytes:
        _, length = _PREFIX.unpack(self._read(start, _PREFIX.size))
        if length > min(_MAX_RECORD_BYTES, self._size - start - _PREFIX.size):
            raise ValueError("the record does not fit the file")
        return self._read(start + _PREFIX.size, length)

    def _search(self, pattern: re.Pattern[bytes], start: int) -> tuple[int, re.Match[bytes]] | None:
        for at in range(start, self._size, _BLOCK_BYTES):
            if match := pattern.search(self._read(at, _BLOCK_BYTES + _OVERLAP_BYTES)):
                return at + match.start(), match
        return None

    def _search_all(self, pattern: re.Pattern[bytes]) -> Iterator[tuple[int, re.Match[bytes]]]:
        at = 0
        while found := self._search(pattern, at):
            yield found
            at = found[0] + 1

    def _ends_properly(self, at: int) -> bool:
        """Whether nothing but indexes and the like lies between ``at`` and the end of the data."""
        while len(prefix := self._read(at, _PREFIX.size)) == _PREFIX.size:
            opcode, length = _PREFIX.unpack(prefix)
            if opcode not in (Opcode.HEADER, Opcode.MESSAGE_INDEX, Opcode.METADATA, Opcode.CHANNEL):
                last_bytes = self._read(self._size - len(MCAP0_MAGIC), len(MCAP0_MAGIC))
                return bool(opcode == Opcode.DATA_END and last_bytes == MCAP0_MAGIC)
            at = min(at + _PREFIX.size + length, self._size)
        return False


def _content(chunk: records.Chunk) -> list[records.McapRecord]:
    # To MCAP, a checksum of zero means that there is none. In our files it is more likely a wiped sector.
    if not chunk.uncompressed_crc and (zlib.crc32(chunk.data) or not chunk.data):
        raise ValueError("the chunk has no checksum")
    if chunk.uncompressed_size > _MAX_RECORD_BYTES and chunk.compression:
        raise ValueError("the chunk is too large")
    return breakup_chunk(chunk, validate_crc=True)
