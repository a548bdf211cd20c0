"""The utterances that `asrkit textgrid --train` has listed. All are for training, so there is nothing to score."""

from asrkit.base.errors import AsrkitError
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.utterance import Corpus, Listing, load_utterances


def prepare(settings: CorpusSettings) -> Corpus:
    if settings.path is None:
        raise AsrkitError("The corpus `listed` belongs to `asrkit textgrid --train`; use `custom` for your own.")
    return Corpus({"train": Listing(load_utterances(settings.path), files=[settings.path])})
