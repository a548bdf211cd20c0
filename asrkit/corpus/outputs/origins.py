"""Naming recordings and their sides as Kaldi, CTM and STM files do."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from asrkit.corpus.layouts.locating import distinct_ids
from asrkit.corpus.utterance import Format, Origin, Utterance


def is_segment(utterance: Utterance) -> bool:
    return bool(utterance.audio.start_s) or utterance.audio.end_s is not None


def with_origins(utterances: Sequence[Utterance], formats: Mapping[str, Format]) -> list[Utterance]:
    """Fill in what the corpus left unsaid.

    A segment's recording is named after its file, and a whole file after its utterance. The side is 1 for a mono
    recording, and otherwise the channel's letter.
    """
    unnamed = sorted({u.audio.source for u in utterances if not u.origin and is_segment(u) and not u.audio.is_command})
    names = dict(zip(unnamed, distinct_ids([Path(source) for source in unnamed])))
    named = []
    for utterance in utterances:
        audio = utterance.audio
        name = names.get(audio.source, utterance.id)
        origin = utterance.origin or Origin(name, name)
        if not origin.side:
            has_sides = audio.channel or (audio.source in formats and formats[audio.source].channels > 1)
            letter = chr(ord("A") + audio.channel) if audio.channel < 26 else str(audio.channel + 1)
            origin = origin._replace(side=letter if has_sides else "1")
        named.append(replace(utterance, origin=origin))
    return named
