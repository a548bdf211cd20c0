"""lhotse's manifests of recordings and supervisions, as JSON lines."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from asrkit.corpus.audio import Audio
from asrkit.corpus.layouts.locating import command_refusal, locate, to_id
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.text import read_lines
from asrkit.corpus.utterance import Listing, Utterance


def read_lhotse(supervisions: Path, settings: CorpusSettings) -> Listing:
    """The recordings are in the file of the same name with `recordings` for `supervisions`."""
    path = supervisions.with_name(supervisions.name.replace("supervisions", "recordings"))
    path = next(iter(sorted(path.parent.glob(path.name.removesuffix(".gz") + "*"))), path)
    listing = Listing(files=[path, supervisions])
    recordings = {row.get("id"): row for _, row in _rows(path, settings, listing)}
    for number, row in _rows(supervisions, settings, listing):
        try:
            key, recording = to_id(str(row["id"])), recordings.get(row["recording_id"])
            if recording is None:
                listing.skipped[key] = f"its recording {row['recording_id']} is not in {path}"
            elif recording.get("transforms"):
                listing.skipped[key] = "its recording has lhotse transforms; save the changed audio first"
            else:
                audio = _audio(row, recording, path, settings)
                speaker = to_id(str(row.get("speaker") or row["recording_id"]))
                listing.utterances.append(Utterance(key, speaker, tuple((row.get("text") or "").split()), audio))
        except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
            listing.refusals.append(
                f"{supervisions}, line {number}: not a supervision of a local recording ({error!r}); "
                "check it with `lhotse validate`."
            )
    commands = [utterance.id for utterance in listing.utterances if utterance.audio.is_command]
    if commands and not settings.allow_commands:
        listing.refusals.append(command_refusal(path, commands[0]))
    return listing


def _audio(row: dict[str, Any], recording: dict[str, Any], path: Path, settings: CorpusSettings) -> Audio:
    channel = settings.channels.get(row["recording_id"], row.get("channel", 0))
    channel = channel[0] if isinstance(channel, list) else channel
    matching = [source for source in recording["sources"] if channel in source["channels"]]
    if not matching or matching[0]["type"] not in ("file", "command"):
        raise ValueError(f"channel {channel} has no file or command")
    source, start_s = matching[0], float(row["start"])
    is_command = source["type"] == "command"
    location = source["source"] if is_command else locate(source["source"], path.parent)
    return Audio(location, start_s, start_s + float(row["duration"]), source["channels"].index(channel), is_command)


def _rows(path: Path, settings: CorpusSettings, listing: Listing) -> Iterator[tuple[int, dict[str, Any]]]:
    for number, line in read_lines(path, settings.encoding):
        try:
            yield number, dict(json.loads(line))
        except (ValueError, TypeError):
            listing.refusals.append(f"{path}, line {number}: not a JSON object; write the manifest again.")
