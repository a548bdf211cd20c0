"""lhotse's manifests: supervisions with their recordings, or cuts."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from asrkit.base.errors import Fault
from asrkit.corpus.audio import Audio
from asrkit.corpus.layouts.locating import Locator, command_refusal, to_id
from asrkit.corpus.layouts.rows import is_json, json_objects
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.text import read_text
from asrkit.corpus.utterance import Listing, Origin, Utterance

Entry = dict[str, Any]
_MALFORMED = (KeyError, TypeError, ValueError, IndexError, AttributeError)
_CONTRACTION = re.compile(r"</?contraction\b(?:\"[^\"]*\"|[^>\"])*>")  # eval2000 spells out we're in such a tag


def kind_of(path: Path) -> str:
    """supervisions, cuts or recordings, going by a manifest's name; else nothing."""
    words = re.split(r"[._-]", path.name.lower())
    return next((kind for kind in ("supervisions", "cuts", "recordings") if kind in words and is_json(path)), "")


def read_lhotse(supervisions: Path, settings: CorpusSettings) -> Listing:
    """The recordings are in the file with `recordings` for `supervisions` in its name, or else in any beside it."""
    beside = sorted(path for path in supervisions.parent.iterdir() if kind_of(path) == "recordings")
    wanted = supervisions.name.replace("supervisions", "recordings").partition(".json")[0]
    same_corpus = [path for path in beside if path.name.startswith(supervisions.name.partition("supervisions")[0])]
    paths = [path for path in beside if path.name.partition(".json")[0] == wanted][:1] or same_corpus or beside
    reader = _Reader(supervisions, settings)
    listing = reader.listing
    listing.files[:0] = paths
    if not paths:
        listing.refusals.append(
            Fault(
                f"{supervisions} has no manifest of recordings beside it; put {wanted}.jsonl there.",
                "missing file",
                supervisions,
            )
        )
        return listing
    recordings = {entry.get("id"): entry for path in paths for _, entry in reader.entries(path)}
    for number, entry in reader.entries(supervisions):
        try:
            if entry["recording_id"] in recordings:
                reader.add(entry, recordings[entry["recording_id"]])
            else:
                listing.skipped[to_id(str(entry["id"]))] = Fault(
                    f"its recording {entry['recording_id']} is not in {paths[0]}", "no audio", paths[0]
                )
        except _MALFORMED as error:
            reader.refuse(number, error)
    return reader.finished()


def read_cuts(path: Path, settings: CorpusSettings) -> Listing:
    """Each supervision is read whole and once, however many cuts overlap it."""
    reader = _Reader(path, settings)
    seen = set()
    for number, entry in reader.entries(path):
        try:
            tracks = [track["cut"] for track in entry.get("tracks", [{"cut": entry}])]
            cut, *mixed_in = [each for each in tracks if "supervisions" in each] or [entry]  # padding has none
            if mixed_in or not cut.get("recording"):
                reader.listing.skipped[to_id(str(entry["id"]))] = (
                    "its cut is mixed or has no audio; save the audio first"
                )
                continue
            if not cut["supervisions"]:
                reader.listing.warnings.add("Cuts without a supervision are left out", str(entry["id"]))
            for supervision in cut["supervisions"]:
                start_s = round(cut["start"] + supervision["start"], 8)
                identity = (supervision["id"], cut["recording"]["id"], round(start_s, 2))
                if identity not in seen:
                    seen.add(identity)
                    reader.add({"channel": cut.get("channel", 0), **supervision, "start": start_s}, cut["recording"])
        except _MALFORMED as error:
            reader.refuse(number, error)
    return reader.finished()


class _Reader:
    def __init__(self, path: Path, settings: CorpusSettings) -> None:
        self.listing = Listing(files=[path])
        self._path, self._settings = path, settings
        self._locator = Locator(path.parent, settings.audio_root)

    def entries(self, path: Path) -> Iterator[tuple[int, Entry]]:
        return json_objects(read_text(path, self._settings.encoding), path, self.listing.refusals)

    def refuse(self, number: int, error: Exception) -> None:
        self.listing.refusals.append(
            Fault(
                f"{self._path}, line {number}: not a supervision of a local recording ({error!r}); "
                "check it with `lhotse validate`.",
                "malformed supervision",
                self._path,
            )
        )

    def add(self, supervision: Entry, recording: Entry) -> None:
        key, name = to_id(str(supervision["id"])), str(recording["id"])
        # Resampling leaves times as they are, and the audio is resampled anyway.
        if any(transform["name"] != "Resample" for transform in recording.get("transforms") or []):
            self.listing.skipped[key] = "its recording has lhotse transforms; save the changed audio first"
            return
        listed = supervision.get("channel", 0)
        offered = listed if isinstance(listed, list) else [listed]
        preferred = self._settings.channel if self._settings.channel in offered else offered[0]
        channel = self._settings.channels.get(name, preferred)
        speaker = str(supervision.get("speaker") or name)
        if speaker == f"{name}A" and channel == 1:  # the Switchboard recipe calls both sides A
            speaker = f"{name}B"
        is_split = len(recording["sources"]) > 1 and channel < 26
        utterance = Utterance(
            key,
            to_id(speaker),
            tuple(_CONTRACTION.sub("", supervision.get("text") or "").split()),
            self._audio(supervision, recording, channel),
            origin=Origin(to_id(name), to_id(name), chr(ord("A") + channel) if is_split else ""),
            channel_named=len(offered) == 1 or name in self._settings.channels,
        )
        self.listing.utterances.append(utterance)

    def _audio(self, supervision: Entry, recording: Entry, channel: int) -> Audio:
        matching = [source for source in recording["sources"] if channel in source["channels"]]
        if not matching or matching[0]["type"] not in ("file", "command"):
            raise ValueError(f"channel {channel} has no file or command")
        source, start_s = matching[0], float(supervision["start"])
        is_command = source["type"] == "command"
        location = source["source"] if is_command else self._locator.find(source["source"])
        end_s = start_s + float(supervision["duration"])
        return Audio(location, start_s, end_s, source["channels"].index(channel), is_command)

    def finished(self) -> Listing:
        commands = [utterance.id for utterance in self.listing.utterances if utterance.audio.is_command]
        if commands and not self._settings.allow_commands:
            self.listing.refusals.append(command_refusal(self._path, commands[0]))
        return self.listing
