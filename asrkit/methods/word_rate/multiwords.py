"""Multiwords: frequent pairs and triples as single words, with pronunciations of their own."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.acoustic.units import word_positions
from asrkit.base.errors import AsrkitError
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.text import read_lines
from asrkit.language.lexicon.entries import JOINER, Lexicon, Pronunciation, split_multiwords
from asrkit.language.lexicon.multiwords import frequent_runs
from asrkit.methods.base import Training, require_plain
from asrkit.methods.baselines.triphones import Tying
from asrkit.rate.reductions import reduced_variants
from asrkit.search.aligning import align
from asrkit.search.columns import ALIGNMENT


class Multiwords(Tying):
    """Join frequent runs of words that have no pause inside. An LM of the system's own has them as words too."""

    name = "multiword"
    revision = 2

    most: int = Field(500, ge=0)
    """The most multiwords to choose from the training text."""
    least_count: int = Field(10, ge=1)
    """How often a run of words must occur."""
    least_reduced: int | None = Field(5, ge=1)
    """How often the same phones must be at their least duration to give a variant without them; null for none."""
    pronunciations: Path | None = None
    """A file of further variants, as in `going_to G AH N | AH`, where `|` marks the inner word boundaries."""

    def train(self, task: Training) -> Model:
        require_plain(task.parent, self)
        given = read_multiwords(self.pronunciations, task.lexicon) if self.pronunciations else []
        model = task.parent.with_words((word for entry in given for word in entry.word.split(JOINER)), task.lexicon)
        lexicon = model.lexicon
        with_pauses = (alignment.words.tolist() for _, alignment in task.data.items(ALIGNMENT))
        runs = set(frequent_runs(map(split_multiwords, with_pauses), self.most, self.least_count))
        runs.update(tuple(entry.word.split(JOINER)) for entry in given)
        entries = []
        for run in runs:
            variants_of_words = [lexicon.variants[word] for word in run]
            entries += [joined(parts) for parts in itertools.product(*variants_of_words)]
        model = model.with_lexicon(Lexicon([*lexicon.entries, *entries, *given]))
        data = align(task.data, model, task.align)
        if self.least_reduced:
            found = reduced_variants(data, model, None, "deletion", least_word=1, least_variant=self.least_reduced)
            learned = [entry for entry in found if JOINER in entry.word and _has_every_part(entry)]
            model = model.with_lexicon(Lexicon([*learned, *model.lexicon.entries]))
            data = align(data, model, task.align)
        variants = sum(len(model.lexicon.variants[word]) for word in model.lexicon.multiwords)
        row = [len(runs), variants, _covered_percent(data)]
        task.notes.table("Multiwords", ["multiwords", "pronunciations", "% of the training words"], [row])
        return self.grown(task, self.tied(data, model, model.dictionary), data)[0]


def _covered_percent(data: Dataset) -> float:
    spoken = np.concatenate([alignment.words[alignment.is_speech] for _, alignment in data.items(ALIGNMENT)])
    parts = np.char.count(spoken, JOINER) + 1
    return float(100 * parts[parts > 1].sum() / parts.sum())


def _has_every_part(entry: Pronunciation) -> bool:
    return bool(entry.parts()[-1] == entry.word.count(JOINER))


def joined(parts: Sequence[Pronunciation]) -> Pronunciation:
    """The parts in turn. Their phones keep their places, which is how the inner boundaries are known."""
    probability = 1.0
    for part in parts:
        probability *= part.probability
    return Pronunciation(
        JOINER.join(part.word for part in parts),
        tuple(phone for part in parts for phone in part.phones),
        probability,
        parts[-1].pause,
        positions=tuple(position for part in parts for position in word_positions(len(part.phones))),
    )


def read_multiwords(path: Path, lexicon: Lexicon) -> list[Pronunciation]:
    entries = []
    for number, line in read_lines(path):
        name, *rest = line.split(maxsplit=1)
        words = [lexicon.find(word) or "" for word in name.split("_")]
        groups = [tuple(group.split()) for group in "".join(rest).split("|")]
        if not (2 <= len(words) <= 3 and all(words) and all(groups) and len(groups) in (1, len(words))):
            raise AsrkitError(
                f"{path}, line {number}: write two or three words of the lexicon joined by _, then their phones, "
                "with | between all the words or none."
            )
        entries.append(joined([Pronunciation("", group) for group in groups])._replace(word=JOINER.join(words)))
    return entries
