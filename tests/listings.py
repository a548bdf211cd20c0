"""Writing small corpora, and summing up what is read from them."""

import json

from asrkit.corpus.checking import check_audio
from asrkit.corpus.reading import read_listing
from asrkit.corpus.settings import CorpusSettings


def put(path, content):
    """Text, or a list of objects as JSON lines."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content if isinstance(content, str) else "".join(json.dumps(row) + "\n" for row in content))
    return path


def read(path, **settings):
    return read_listing(path, CorpusSettings(**settings))


def checked(path, **settings):
    return check_audio(read(path, **settings), None, settings=CorpusSettings(**settings))


def said(path, **settings):
    """By id: speaker, words, start, duration and channel. Nothing may be refused or skipped."""
    found = checked(path, **settings)
    assert not found.refusals and not found.skipped
    return {
        u.id: (u.speaker, " ".join(u.words), round(u.audio.start_s, 3), round(u.duration_s, 3), u.audio.channel)
        for u in found.utterances
    }
