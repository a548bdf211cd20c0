"""Calling a method that `Transcribes`, whether on a recipe's set or on a user's files."""

from collections.abc import Sequence

from asrkit.base.errors import AsrkitError
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.utterance import Utterance
from asrkit.methods.roles import Transcribes
from asrkit.recipe.recipe import System


def recogniser_of(system: System) -> Transcribes:
    assert isinstance(system.method, Transcribes)
    return system.method


def as_seen_by(system: System, data: Dataset) -> Dataset:
    """Only an oracle is given the transcripts, and the tempo of a time-stretched copy."""
    return data if system.is_oracle else data.without_transcripts()


def heard(system: System, utterances: Sequence[Utterance]) -> list[list[str]]:
    """The words of each utterance. A wrong kind of answer would be scored as errors, so it is refused."""
    texts = recogniser_of(system).transcribe(utterances)
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        fault = "something other than a list of strings"
    elif len(texts) != len(utterances):
        fault = f"{len(texts)} texts for {len(utterances)} utterances"
    else:
        return [text.split() for text in texts]
    raise AsrkitError(
        f"`transcribe` of the method {system.method.name} returned {fault}. "
        "Return one string for each utterance, and an empty one where nothing was heard."
    )
