"""Entries of `wav.scp` for Kaldi, which reads nothing but WAV with one channel of 16 bits.

The commands made here are recognised when they are read back. Their file is then opened, and nothing is run.
"""

import contextlib
import re
import shlex
from pathlib import Path

import soundfile

from asrkit.corpus.audio import Audio
from asrkit.corpus.media.headers import Unreadable, has_true_length
from asrkit.corpus.utterance import Format

_SOX_READS = (".wav", ".flac", ".sph", ".aif", ".aiff")
_SOX = "sox -V1 -D {path} -t wav -e signed -b 16 -r {rate} - remix {number}"
_FFMPEG = "ffmpeg -v error -nostdin {options}-i {path} -map 0:a:0 -af pan=1c\\|c0=c{channel} -ar {rate} -f wav -"
_WHOLE_WAV = "-ignore_length 1 "
_NO_PLAIN_PATH = re.compile(r"[\n\r]|^\s|(\s|\||:\d+)$")  # it would be cut, or taken for a command or an offset
_PRINTED = r'"\$\(printf %b (.+)\)"'


def to_entry(audio: Audio, stored: Format, rate: int) -> str:
    """The plain path where Kaldi can read that, or else a command."""
    fits = stored == Format(rate, 1)
    if audio.is_command:
        command = audio.source.strip()
        if re.search(r"[\n\r]", command):
            command = f"sh -c {_quoted(command)}"
        if fits:
            return f"{command} |"
        return f"{command} | {_SOX.format(path='-t wav -', rate=rate, number=audio.channel + 1)} |"
    suffix, believed, is_16_bit_wav = Path(audio.source).suffix.lower(), True, True
    with contextlib.suppress(OSError, Unreadable):  # the copies of a step are listed before they are in place
        believed = has_true_length(audio.source)
        is_16_bit_wav = believed and _is_16_bit_wav(audio.source)
    if fits and is_16_bit_wav and not _NO_PLAIN_PATH.search(audio.source):
        return audio.source
    sox, ffmpeg, ffmpeg_past_header = _commands(audio.source, audio.channel, rate)
    if believed and suffix in _SOX_READS:
        return f"{sox} |"
    return f"{ffmpeg_past_header if _is_riff_wave(audio.source) else ffmpeg} |"


def from_entry(command: str) -> tuple[str, int] | None:
    """The file and channel of a command that `to_entry` made."""
    found = re.fullmatch(r"sox -V1 -D (?P<path>.+) -t wav .* -r (?P<rate>\d+) - remix (?P<number>[1-9]\d*)", command)
    found = found or re.fullmatch(r"ffmpeg .*?-i (?P<path>.+) -map .*=c(?P<number>\d+) -ar (?P<rate>\d+) .*", command)
    if not found:
        return None
    try:
        path = _unquoted(found["path"])
    except ValueError:
        return None
    channel = int(found["number"]) - command.startswith("sox")
    return (path, channel) if command in _commands(path, channel, int(found["rate"])) else None


def _commands(source: str, channel: int, rate: int) -> list[str]:
    fields = {"path": _quoted(source), "rate": rate, "channel": channel, "number": channel + 1}
    return [_SOX.format(**fields), *(_FFMPEG.format(options=options, **fields) for options in ("", _WHOLE_WAV))]


def _quoted(text: str) -> str:
    """As one word of a shell command, on one line."""
    if not re.search(r"[\n\r]", text):
        return shlex.quote(text)
    escaped = text.replace("\\", r"\\").replace("\n", r"\n").replace("\r", r"\r")
    return f'"$(printf %b {shlex.quote(escaped)})"'


def _unquoted(word: str) -> str:
    printed = re.fullmatch(_PRINTED, word)
    [text] = shlex.split(printed[1] if printed else word)
    return re.sub(r"\\(.)", lambda escape: {"n": "\n", "r": "\r"}.get(escape[1], escape[1]), text) if printed else text


def _is_riff_wave(source: str) -> bool:
    with contextlib.suppress(OSError), open(source, "rb") as file:
        return file.read(12)[8:] == b"WAVE"
    return False


def _is_16_bit_wav(source: str) -> bool:
    if not _is_riff_wave(source):
        return False
    try:
        with soundfile.SoundFile(source) as file:
            return file.format in ("WAV", "WAVEX") and file.subtype == "PCM_16"
    except soundfile.LibsndfileError:
        return False
