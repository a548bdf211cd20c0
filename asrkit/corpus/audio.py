"""Reading audio: any format, channel and sample rate in; one channel of float32 in [-1, 1] out."""

import contextlib
import io
import struct
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError

AUDIO_SUFFIXES = frozenset({".wav", ".flac", ".ogg", ".opus", ".mp3", ".sph", ".nist", ".aif", ".aiff"})
MOST_OVERSHOOT_S = 0.5  # segment files often round their last end up
_BLOCK = 1 << 20  # samples read at a time, so that unused channels never pile up


class AudioError(AsrkitError):
    """One recording cannot be used; the rest of its corpus may still be."""


@dataclass(frozen=True)
class Audio:
    """Where a stretch of speech is."""

    source: str
    """A file, or a shell command that writes one to its standard output."""
    start_s: float = 0.0
    end_s: float | None = None
    channel: int = 0
    is_command: bool = False

    def probe(self) -> tuple[float, int, int]:
        """Duration in seconds, sample rate and number of channels, from the header."""
        with self._open() as file:
            first, last = self._span(file)
            if file.format == "FLAC":  # its header gives the length that it was meant to have
                file.seek(last - 1)
                file.read(1)
            return (last - first) / file.samplerate, file.samplerate, file.channels

    def read(self, sample_rate: int) -> Array:
        with self._open() as file:
            first, last = self._span(file)
            if first:
                file.seek(first)
            blocks = [
                np.ascontiguousarray(file.read(min(_BLOCK, last - at), "float32", True)[:, self.channel])
                for at in range(first, last, _BLOCK)
            ]
            samples, stored_rate = np.concatenate(blocks), file.samplerate
        if len(samples) < last - first - 0.1 * stored_rate:  # MP3 headers only estimate the length
            raise AudioError(f"{self.source} is truncated; replace it with a whole copy.")
        if not np.isfinite(samples.sum()):
            raise AudioError(f"{self.source} holds samples that are not numbers; export it again.")
        return resample(samples, stored_rate, sample_rate)

    def _span(self, file: soundfile.SoundFile) -> tuple[int, int]:
        if not 0 <= self.channel < file.channels:
            raise AudioError(f"{self.source} has no channel {self.channel}; choose from 0 to {file.channels - 1}.")
        duration_s = file.frames / file.samplerate
        end_s = duration_s if self.end_s is None else self.end_s
        if end_s > duration_s + MOST_OVERSHOOT_S + 1e-6:
            raise AudioError(
                f"{self.source} lasts {duration_s:.2f} s, but the segment ends at {end_s:.2f} s; correct its times."
            )
        first, last = round(self.start_s * file.samplerate), round(min(end_s, duration_s) * file.samplerate)
        if not 0 <= first < last:
            raise AudioError(f"{self.source} is empty from {self.start_s:g} to {end_s:g} s; check it.")
        return first, last

    @contextlib.contextmanager
    def _open(self) -> Iterator[soundfile.SoundFile]:
        try:
            with soundfile.SoundFile(self._run() if self.is_command else _checked(self.source)) as file:
                yield file
        except soundfile.LibsndfileError as error:
            raise AudioError(
                f"{self.source} is truncated or is not audio ({error.error_string.rstrip('.')}); "
                "convert it to WAV or FLAC."
            ) from error
        except OSError as error:
            raise AudioError(f"Cannot read {self.source}: {error.strerror}. Check the path.") from error

    def _run(self) -> io.BytesIO:
        done = subprocess.run(self.source, shell=True, stdin=subprocess.DEVNULL, capture_output=True)
        if done.returncode:
            complaint = done.stderr.decode(errors="replace").strip()[-200:]
            raise AudioError(f"The command `{self.source}` failed ({complaint}); correct it in wav.scp.")
        return io.BytesIO(done.stdout)


def _checked(source: str) -> str:
    """Refuse what libsndfile would explain badly (shorten) or pass in silence (a cut-off WAV)."""
    with open(source, "rb") as file:
        head = file.read(1024)
    if not head:
        raise AudioError(f"{source} is empty; replace or remove it.")
    if head.startswith(b"NIST_1A") and b"shorten" in head:
        raise AudioError(f"{source} is SPHERE compressed with shorten; convert it with `sph2pipe -f wav`.")
    if head.startswith(b"RIFF") and 0 < (at := head.find(b"data")) < len(head) - 8:
        (declared,) = struct.unpack_from("<I", head, at + 4)
        streamed = declared >= 0x7FFF0000  # programs writing to a pipe cannot know the length
        if not streamed and declared > Path(source).stat().st_size - at:
            raise AudioError(f"{source} is truncated; replace it with a whole copy.")
    return source


def resample(samples: Array, from_rate: int, to_rate: int) -> Array:
    if from_rate == to_rate:
        return samples
    import librosa

    return librosa.resample(samples, orig_sr=from_rate, target_sr=to_rate)
