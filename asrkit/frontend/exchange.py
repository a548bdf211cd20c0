"""Features as Kaldi archives and HTK files, both ways."""

import os
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.base.storage import atomic
from asrkit.corpus.text import read_table

_HTK_HEADER = struct.Struct(">iihH")  # frames, period in 100 ns, bytes a frame, kind
_HTK_USER, _HTK_COMPRESSED = 9, 0o2000


def write_ark(folder: Path, final: Path, matrices: Iterable[tuple[str, Array]]) -> None:
    """Write `feats.ark` and `feats.scp` in `folder`. The index names the archive as if it lay in `final`."""
    import kaldi_native_io

    if len(str(final).splitlines()) > 1:
        raise AsrkitError(f"feats.scp cannot name {str(final)!r}, which has a line break; use another --exp.")
    folder.mkdir(parents=True, exist_ok=True)
    index = []
    with atomic(folder / "feats.ark") as archive, atomic(folder / "feats.scp") as listing:
        for key, matrix in matrices:
            with archive.open("ab") as file:
                file.write(f"{key} ".encode())
                index.append(f"{key} {final.absolute() / 'feats.ark'}:{file.tell()}\n")
                kaldi_native_io.FloatMatrix(np.ascontiguousarray(matrix, np.float32)).write(str(listing), binary=True)
                file.write(listing.read_bytes())
        listing.write_bytes("".join(index).encode())


def read_kaldi_features(file: str | os.PathLike[str]) -> Iterator[tuple[str, Array]]:
    """The matrices of an `.ark`, or of those that an `.scp` lists. Commands in it are never run."""
    import kaldi_native_io

    path = Path(file)
    try:
        if path.suffix == ".scp":
            for key, place in read_table(path).items():
                if place.endswith("|") or place == "-":
                    raise AsrkitError(f"{path}: {key} is a command; write the archive with copy-feats first.")
                yield key, kaldi_native_io.FloatMatrix.read(place).numpy().copy()
        else:
            with kaldi_native_io.SequentialFloatMatrixReader(f"ark:{path.resolve(strict=True)}") as reader:
                yield from ((key, matrix.copy()) for key, matrix in reader)
    except RuntimeError as error:
        raise AsrkitError(f"{path} is not a whole Kaldi feature file; write it again with copy-feats.") from error


def write_htk(path: Path, features: Array, shift_ms: float) -> None:
    """The kind is USER, since the energy comes first here and last in HTK's own MFCC."""
    header = _HTK_HEADER.pack(len(features), round(shift_ms * 1e4), 4 * features.shape[1], _HTK_USER)
    with atomic(path) as temporary:
        temporary.write_bytes(header + features.astype(">f4").tobytes())


def read_htk(path: str | os.PathLike[str]) -> tuple[Array, float]:
    """Features and their period in milliseconds, from a plain or a compressed file."""
    raw = Path(path).read_bytes()
    frames, period, width, kind = _HTK_HEADER.unpack_from(raw.ljust(_HTK_HEADER.size))
    body = raw[_HTK_HEADER.size :][: max(frames * width, 0)]
    if frames < 0 or width <= 0 or len(body) < frames * width or width % (2 if kind & _HTK_COMPRESSED else 4):
        raise AsrkitError(f"{path} is not a whole big-endian HTK feature file; write it again with HCopy.")
    if not kind & _HTK_COMPRESSED:
        return np.frombuffer(body, ">f4").reshape(frames, width // 4).astype(np.float32), period / 1e4
    scale, offset = np.frombuffer(body[: 4 * width], ">f4").reshape(2, -1)
    return ((np.frombuffer(body[4 * width :], ">i2").reshape(-1, width // 2) + offset) / scale).astype(
        np.float32
    ), period / 1e4
