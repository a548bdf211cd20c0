"""Whether a file's header can be believed.

An encoder that writes to a pipe, or a recorder that is switched off, leaves a wrong length in the header of a
file whose samples are all there. That must be told from a file that was cut short, which is refused.
"""

import os
import re
import struct
from typing import BinaryIO

from asrkit.base.errors import AsrkitError

_PLACEHOLDER = 0x7E000000  # sizes from here up stand for "unknown"
_MOST_TRAILING_BYTES = 1024  # of padding or a tag after the samples


class Unreadable(AsrkitError):
    """Says what is wrong with a recording, in words that follow its name."""


class Truncated(Unreadable):
    def __init__(self) -> None:
        super().__init__("is truncated; replace it with a whole copy.", cause="truncated audio")


def has_true_length(path: str, *, piped: bool = False) -> bool:
    """Whether libsndfile will find the right length. `piped` output is whole, whatever its header promises."""
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        if not size:
            raise Unreadable("is empty; replace or remove it.", cause="empty file")
        start = _after_id3(file)
        file.seek(start)
        head = file.read(1024)
        try:
            if head.startswith(b"RIFF") and head[8:12] == b"WAVE":
                return _wav(file, start, size)
            if head.startswith(b"fLaC"):
                return _flac(head)
            if head.startswith(b"OggS"):
                return _ogg(file, start, size)
            if head.startswith(b"NIST_1A"):
                return _sphere(head, size)
            if head.startswith(b"FORM"):
                return _aiff(head, size)
            if head.startswith(b"\xff"):
                return _mp3(head, size - start)
        except Truncated:
            if not piped:
                raise
            return True  # libsndfile stops where the samples do
    return head.startswith((b"RIFX", b"RF64", b"riff", b".snd"))


def _after_id3(file: BinaryIO) -> int:
    head = file.read(10)
    if len(head) < 10 or not head.startswith(b"ID3"):
        return 0
    length = 0
    for byte in head[6:]:
        length = length << 7 | byte
    return 10 + length


def _wav(file: BinaryIO, start: int, size: int) -> bool:
    at = start + 12
    while at + 8 <= size:
        file.seek(at)
        name, length = struct.unpack("<4sI", file.read(8))
        at += 8 + length
        if name != b"data":
            at += length % 2
        elif length >= _PLACEHOLDER:
            return size - at <= _MOST_TRAILING_BYTES or _chunk_follows(file, at, size)
        elif at > size + 8:
            raise Truncated
        else:
            nothing_follows = length > 0 and size - at <= _MOST_TRAILING_BYTES
            return nothing_follows or _chunk_follows(file, at, size) or _chunk_follows(file, at + 1, size)
    return True  # libsndfile says what is wrong


def _chunk_follows(file: BinaryIO, at: int, size: int) -> bool:
    file.seek(at)
    head = file.read(8)
    if len(head) < 8 or head.startswith(b"ID3"):
        return True
    name, length = struct.unpack("<4sI", head)
    return name != b"RIFF" and bool(re.fullmatch(rb"[\w ]{4}", name)) and at + length <= size


def _flac(head: bytes) -> bool:
    """The checksum is filled in last, so a header that has one was written after the samples."""
    frames = int.from_bytes(head[21:26], "big") & (1 << 36) - 1
    checksum = head[26:42]
    return frames > 0 and any(checksum)


def _ogg(file: BinaryIO, at: int, size: int) -> bool:
    """True for one finished stream. libsndfile reads only the first of several that were joined."""
    streams, finished = 0, False
    while at < size:
        file.seek(at)
        page = file.read(27)
        if not page.startswith(b"OggS"):
            return False
        if len(page) < 27:
            raise Truncated
        flags, segments = page[5], page[26]
        streams += bool(flags & 2)
        finished = bool(flags & 4)
        at += 27 + segments + sum(file.read(segments))
    if at > size:
        raise Truncated
    return streams == 1 and finished


def _sphere(head: bytes, size: int) -> bool:
    if b"shorten" in head:
        raise Unreadable(
            "is SPHERE compressed with shorten; convert it with `sph2pipe -f wav`.", cause="shorten compression"
        )
    fields = dict(re.findall(rb"(\w+) -i (\d+)", head))
    # Some corpora count the samples of all channels together, so one channel's bytes are all that is sure.
    if int(fields.get(b"sample_count", 0)) * int(fields.get(b"sample_n_bytes", 1)) > size:
        raise Truncated
    return True


def _aiff(head: bytes, size: int) -> bool:
    length = int.from_bytes(head[4:8], "big")
    if size < length < _PLACEHOLDER:
        raise Truncated
    return length > 0


def _mp3(head: bytes, size: int) -> bool:
    """Never true: the length is a guess from the first frame, or that of the first of several joined files."""
    if tag := re.search(rb"(?:Xing|Info)\0\0\0(.)....(....)", head[:64], re.DOTALL):
        counts_frames_and_bytes = tag[1][0] & 3 == 3
        if counts_frames_and_bytes and int.from_bytes(tag[2], "big") > size + 4 * _MOST_TRAILING_BYTES:
            raise Truncated
    return False
