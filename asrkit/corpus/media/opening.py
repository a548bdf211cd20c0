"""Any file or command in; a sound file with its true length and exact seeks out."""

import functools
import os
import shlex
import subprocess
from pathlib import Path

import soundfile

from asrkit.corpus.media.copies import copy_of
from asrkit.corpus.media.headers import Unreadable, has_true_length

_SOUND = "wav flac ogg oga opus mp3 mp2 sph nist aif aiff aifc au caf w64 m4a m4b aac wma amr mka weba"
_VIDEO = "webm mp4 m4v mov mkv avi mpg mpeg mts m2ts wmv flv ogv 3gp"
AUDIO_SUFFIXES = frozenset(f".{name}" for name in f"{_SOUND} {_VIDEO}".split())


def open_file(source: str) -> soundfile.SoundFile:
    version = _version(source)
    file = _open_directly(source) if _is_believed(source, version) else None
    if file is None:
        file = soundfile.SoundFile(copy_of(version, functools.partial(_decode, source)))
    return file


def open_command(command: str) -> soundfile.SoundFile:
    try:
        words = shlex.split(command)
    except ValueError:
        words = command.split()
    recordings = [word for word in words if Path(word).suffix.lower() in AUDIO_SUFFIXES]
    inputs = [_version(word) for word in recordings if os.path.isfile(word)]
    return soundfile.SoundFile(copy_of((command, os.getcwd(), inputs), functools.partial(_run, command)))


def _version(path: str) -> tuple[object, ...]:
    """Changes whenever the file does."""
    status = os.stat(path)
    return path, status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


@functools.lru_cache(maxsize=256)
def _is_believed(source: str, version: tuple[object, ...]) -> bool:
    return has_true_length(source)


def _open_directly(path: str) -> soundfile.SoundFile | None:
    """None where libsndfile lacks the codec, finds no length, or cannot seek to an exact sample."""
    try:
        file = soundfile.SoundFile(path if os.name == "nt" else os.fsencode(path))
    except soundfile.LibsndfileError:
        return None
    if 0 < file.frames < 1 << 62 and file.seekable() and not file.subtype.startswith(("MPEG", "VORBIS")):
        return file
    file.close()
    return None


def _decode(source: str, target: Path) -> None:
    with open(source, "rb") as file:
        is_vorbis = b"\x01vorbis" in file.read(64)
    if is_vorbis and has_true_length(source, piped=True):
        # libsndfile seeks badly in Vorbis, but unlike PyAV it ends on the right sample.
        with (
            soundfile.SoundFile(source) as packed,
            soundfile.SoundFile(target, "w", packed.samplerate, packed.channels, "FLOAT", format="RF64") as plain,
        ):
            while len(block := packed.read(1 << 16, "float32")):
                plain.write(block)
        return
    from asrkit.corpus.media.decoding import decode  # PyAV is slow to import

    decode(source, target)


def _run(command: str, target: Path) -> None:
    with target.open("wb") as output:
        done = subprocess.run(command, shell=True, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.PIPE)
    if done.returncode:
        complaint = " ".join(done.stderr.decode(errors="replace").split())[-200:]
        raise Unreadable(f"failed ({complaint}); correct it in wav.scp.", cause="failed command")
    if not target.stat().st_size:
        raise Unreadable("wrote nothing; it must write audio to its standard output.", cause="command without output")
    file = _open_directly(str(target)) if has_true_length(str(target), piped=True) else None
    if file is not None:
        file.close()
        return
    written = target.replace(target.with_suffix(".written"))
    try:
        _decode(str(written), target)
    finally:
        written.unlink()
