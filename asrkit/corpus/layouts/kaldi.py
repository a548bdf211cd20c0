"""Kaldi-style data directories, in and out. Files are joined by id, so their order does not matter."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from asrkit.base.storage import write_text
from asrkit.corpus.audio import Audio
from asrkit.corpus.labels import to_text
from asrkit.corpus.layouts.locating import command_refusal, locate, seconds
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.text import read_table
from asrkit.corpus.utterance import Listing, Utterance


def read_kaldi(folder: Path, settings: CorpusSettings) -> Listing:
    listing = Listing()

    def table(name: str, *, required: bool = False) -> dict[str, str]:
        if not (folder / name).exists():
            listing.refusals += [f"{folder / name} is missing; a data directory needs it."] if required else []
            return {}
        listing.files.append(folder / name)
        return read_table(folder / name, settings.encoding, refusals=listing.refusals)

    recordings, texts = table("wav.scp", required=True), table("text", required=True)
    speakers, segments = table("utt2spk"), table("segments")
    speakers = speakers or {key: name for name, keys in table("spk2utt").items() for key in keys.split()}
    sides = {key: value.split()[-1].upper() for key, value in table("reco2file_and_channel").items() if value}
    commands = [key for key, source in recordings.items() if source.endswith("|")]
    if commands and not settings.allow_commands:
        listing.refusals.append(command_refusal(folder / "wav.scp", commands[0]))

    spans = segments or {key: f"{key} 0 -1" for key in recordings}
    listing.skipped.update({key: f"it has no line in {folder / 'text'}" for key in spans if key not in texts})
    for key, text in texts.items():
        recording, *times = spans.get(key, "").split() or [""]
        if recording not in recordings or not recordings[recording]:
            lacking = "segments" if segments and key not in segments else "wav.scp"
            listing.skipped[key] = f"it has no audio in {folder / lacking}"
            continue
        source, is_command = recordings[recording].removesuffix("|"), recordings[recording].endswith("|")
        try:
            start_s, end_s = map(seconds, times[:2])
            side = None if is_command else sides.get(recording)  # a command picks its own channel
            channel = int(times[2]) if times[2:] else _channel(side) if side else settings.channel
        except ValueError:
            listing.refusals.append(f"{folder / 'segments'}: the line for {key} should be `id recording start end`.")
            continue
        audio = Audio(
            source if is_command else locate(source, folder),
            start_s, None if end_s == -1 else end_s, settings.channels.get(recording, channel), is_command,
        )  # fmt: skip
        listing.utterances.append(Utterance(key, speakers.get(key) or recording, tuple(text.split()), audio))
    return listing


def _channel(side: str) -> int:
    """A and B, or 1 and 2, name the first and second channel."""
    return int(side) - 1 if side.isdigit() else "ABCDEFGH".index(side)


def write_kaldi(folder: Path, utterances: Sequence[Utterance]) -> None:
    sources = [u.audio.source + "|" * u.audio.is_command for u in utterances]
    tables: dict[str, dict[str, tuple[str, ...]]] = {
        "text": {u.id: u.words for u in utterances},
        "utt2spk": {u.id: (u.speaker,) for u in utterances},
    }
    if any(u.audio.start_s or u.audio.end_s or u.audio.channel for u in utterances):
        names = {source: f"recording{n:06d}" for n, source in enumerate(dict.fromkeys(sources))}
        tables["wav.scp"] = {name: (source,) for source, name in names.items()}
        tables["segments"] = {
            u.id: (names[source], f"{u.audio.start_s:.4f}", f"{u.audio.start_s + u.duration_s:.4f}")
            + (str(u.audio.channel),) * bool(u.audio.channel)
            for u, source in zip(utterances, sources)
        }
    else:
        tables["wav.scp"] = {u.id: (source,) for u, source in zip(utterances, sources)}
    by_speaker = defaultdict(list)
    for utterance in utterances:
        by_speaker[utterance.speaker].append(utterance.id)
    tables["spk2utt"] = {speaker: tuple(sorted(keys)) for speaker, keys in by_speaker.items()}
    tables["utt2dur"] = {u.id: (f"{u.duration_s:.4f}",) for u in utterances}
    for name, table in tables.items():
        write_text(folder / name, to_text(dict(sorted(table.items()))))
