"""Kaldi-style data directories, in and out. Files are joined by id, so their order does not matter."""

import functools
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from asrkit.base.errors import Fault
from asrkit.base.storage import write_text
from asrkit.corpus.audio import Audio, AudioError
from asrkit.corpus.labels import to_text
from asrkit.corpus.layouts.locating import Locator, command_refusal, seconds
from asrkit.corpus.layouts.pipes import from_entry, to_entry
from asrkit.corpus.outputs.origins import is_segment, with_origins
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.text import read_table
from asrkit.corpus.utterance import Format, Listing, Origin, Utterance

_OWN_IDS = "utt2id"  # where Kaldi's order forced other ids on the utterances, what each is really called
_RESERVED_WORDS = ("<s>", "</s>", "#0")


def read_kaldi(folder: Path, settings: CorpusSettings) -> Listing:
    listing = Listing()

    def table(name: str, *, required: bool = False) -> dict[str, str]:
        if not (folder / name).exists():
            listing.refusals += (
                [Fault(f"{folder / name} is missing; a data directory needs it.", "missing file", folder / name)]
                if required
                else []
            )
            return {}
        listing.files.append(folder / name)
        return read_table(folder / name, settings.encoding, refusals=listing.refusals)

    entries, texts = table("wav.scp", required=True), table("text", required=True)
    speakers, segments, own_ids = table("utt2spk"), table("segments"), table(_OWN_IDS)
    speakers = speakers or {key: name for name, keys in table("spk2utt").items() for key in keys.split()}
    recordings = _Recordings(folder, entries, table("reco2file_and_channel"), settings)
    if recordings.commands and not settings.allow_commands:
        listing.refusals.append(command_refusal(folder / "wav.scp", recordings.commands[0]))

    spans = segments or {key: f"{key} 0 -1" for key in entries}
    listing.skipped.update({key: f"it has no line in {folder / 'text'}" for key in spans if key not in texts})
    for key, text in texts.items():
        recording, *times = spans.get(key, "").split() or [""]
        if not entries.get(recording):
            lacking = "segments" if segments and key not in segments else "wav.scp"
            listing.skipped[key] = Fault(f"it has no audio in {folder / lacking}", "no audio", folder / lacking)
            continue
        try:
            start_s, end_s = map(seconds, times[:2])
            listed = int(times[2]) if times[2:] else None
        except ValueError:
            listing.refusals.append(
                Fault(
                    f"{folder / 'segments'}: the line for {key} should be `id recording start end`.",
                    "malformed segment",
                    folder / "segments",
                )
            )
            continue
        try:
            source, is_command, named = recordings.find(recording)
        except ValueError:
            listing.refusals.append(
                Fault(
                    f"{folder / 'reco2file_and_channel'}: the line for {recording} should be `recording file A` or B.",
                    "malformed channel",
                    folder / "reco2file_and_channel",
                )
            )
            continue
        channel = settings.channels.get(recording, named if listed is None else listed)
        if speakers and not speakers.get(key):
            listing.warnings.add("utt2spk lacks some utterances, so their recording counts as their speaker", key)
        utterance = Utterance(
            own_ids.get(key) or key,
            "_".join(speakers.get(key, "").split()) or recording,
            tuple(text.split()),
            Audio(source, start_s, None if end_s == -1 else end_s, _either(channel, settings.channel), is_command),
            origin=recordings.origin(recording) if segments or not own_ids or recordings.sides else None,
            channel_named=channel is not None,
        )
        listing.utterances.append(utterance)
    return listing


def _either(channel: int | None, default: int) -> int:
    return default if channel is None else channel


class _Recordings:
    """`wav.scp` with `reco2file_and_channel`."""

    def __init__(self, folder: Path, entries: dict[str, str], sides: dict[str, str], settings: CorpusSettings) -> None:
        self._entries, self._locator = entries, Locator(folder, settings.audio_root)
        self.sides = {key: value.split() for key, value in sides.items() if value}
        piped = {key: from_entry(entry[:-1].strip()) for key, entry in entries.items() if entry.endswith("|")}
        self._converted = {key: found for key, found in piped.items() if found}
        self.commands = [key for key, found in piped.items() if not found]
        self.find = functools.cache(self._find)

    def origin(self, recording: str) -> Origin:
        *file, side = self.sides.get(recording, [""])
        return Origin(recording, file[0] if file else recording, side)

    def _find(self, recording: str) -> tuple[str, bool, int | None]:
        """Its source, whether that is a command, and its channel if one is named."""
        entry = self._entries[recording]
        if recording in self._converted:
            path, channel = self._converted[recording]
            return self._locator.find(path), False, channel
        if entry.endswith("|"):  # a command picks its own channel
            return entry.removesuffix("|"), True, None
        source, side = self._locator.find(entry), self.origin(recording).side.upper()
        if not side:
            return source, False, None
        channel = max(int(side) - 1, 0) if side.isdigit() else "ABCDEFGH".index(side)
        is_split = channel > 0 and _format(Audio(source)).channels == 1  # side B in a file of its own
        return source, False, 0 if is_split else channel


def _format(audio: Audio) -> Format:
    """That of a mono file with an unknown rate if it cannot be opened, which is reported elsewhere."""
    try:
        return Format(*Audio(audio.source, is_command=audio.is_command).probe()[1:])
    except AudioError:
        return Format(0, 1)


def write_kaldi(folder: Path, utterances: Sequence[Utterance], formats: Mapping[str, Format] | None = None) -> None:
    """A directory that Kaldi accepts. `formats` saves opening the recordings."""
    known = dict(formats or {})
    for utterance in utterances:
        if utterance.audio.source not in known:
            known[utterance.audio.source] = _format(utterance.audio)
    rates = Counter(known[u.audio.source].sample_rate for u in utterances)
    rate = max(rates, key=lambda each: (each > 0, rates[each], each), default=0)  # Kaldi takes one rate at a time

    keyed = _in_kaldi_order(with_origins(utterances, known))
    has_segments = any(map(is_segment, utterances))
    recordings = _recording_ids(keyed) if has_segments else {key: key for key in keyed}
    tables: dict[str, dict[str, Sequence[str]]] = defaultdict(dict)
    speakers = defaultdict(list)
    for key, utterance in keyed.items():
        audio, recording = utterance.audio, recordings[key]
        speakers[utterance.speaker].append(key)
        tables["text"][key] = [word for word in utterance.words if word not in _RESERVED_WORDS]
        tables["utt2spk"][key] = [utterance.speaker]
        tables["utt2dur"][key] = [f"{utterance.duration_s:.4f}"]
        tables[_OWN_IDS][key] = [utterance.id]
        if has_segments:
            end_s = audio.start_s + utterance.duration_s if utterance.duration_s else audio.end_s or -1
            tables["segments"][key] = [recording, f"{audio.start_s:.5f}", f"{end_s:.5f}"]
        if recording not in tables["wav.scp"]:
            stored = known[audio.source]
            tables["wav.scp"][recording] = [to_entry(audio, stored, rate if stored.sample_rate else 0)]
            tables["reco2file_and_channel"][recording] = _file_and_side(utterance, recording)
    tables["spk2utt"] = {speaker: sorted(keys) for speaker, keys in speakers.items()}

    wanted = ["text", "utt2spk", "spk2utt", "utt2dur", "wav.scp"]
    if has_segments:
        wanted.append("segments")
    if any(key != utterance.id for key, utterance in keyed.items()):
        wanted.append(_OWN_IDS)
    if any(list(named) != [key, "1"] for key, named in tables["reco2file_and_channel"].items()) or has_segments:
        wanted.append("reco2file_and_channel")
    for name in wanted:
        write_text(folder / name, to_text(dict(sorted(tables[name].items()))))


def _in_kaldi_order(utterances: Sequence[Utterance]) -> dict[str, Utterance]:
    """By an id that sorts as the speakers do: its own if all do, or else one with the speaker in front."""

    def is_in_order(keyed: dict[str, Utterance]) -> bool:
        speakers = [keyed[key].speaker for key in sorted(keyed)]
        return len(keyed) == len(utterances) and speakers == sorted(speakers)

    own = {u.id: u for u in utterances}
    if is_in_order(own):
        return own
    for joint in "-+":
        prefixed = {u.id if u.id.startswith(u.speaker + joint) else u.speaker + joint + u.id: u for u in utterances}
        if is_in_order(prefixed):
            return prefixed
    numbers = {speaker: number for number, speaker in enumerate(sorted({u.speaker for u in utterances}))}
    return {f"{numbers[u.speaker]:06d}-{u.id}": u for u in utterances}


def _recording_ids(keyed: Mapping[str, Utterance]) -> dict[str, str]:
    """For each utterance. To Kaldi a recording is one channel, so one id for two gets their sides."""
    channels: dict[str, dict[tuple[str, int], str]] = defaultdict(dict)
    for utterance in keyed.values():
        assert utterance.origin
        channels[utterance.origin.recording][utterance.audio.source, utterance.audio.channel] = utterance.origin.side
    names, taken = {}, set(channels)
    for recording, sides in channels.items():
        for channel, side in sides.items():
            name = recording
            if len(sides) > 1:
                name = f"{recording}-{side}"
                while name in taken:
                    name += "_"
                taken.add(name)
            names[recording, *channel] = name
    return {key: names[u.origin.recording, u.audio.source, u.audio.channel] for key, u in keyed.items() if u.origin}


def _file_and_side(utterance: Utterance, recording: str) -> list[str]:
    """Kaldi knows only the sides A, B and 1, so a third channel becomes a file of its own."""
    origin = utterance.origin
    assert origin
    side = "B" if origin.side == "2" else origin.side.upper()
    return [origin.file, side] if side in ("A", "B", "1") else [recording, "A"]
