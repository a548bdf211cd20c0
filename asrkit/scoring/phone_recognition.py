"""Phone recognition on training speech, counted for each phone and each duration."""

from dataclasses import dataclass

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.language.grammar import from_ngrams
from asrkit.language.kneser_ney import estimate
from asrkit.language.ngrams import NgramModel
from asrkit.rate.lexical import is_spoken
from asrkit.scoring.errors import CORRECT, DELETION, INSERTION, edits
from asrkit.search.alignment import Alignment
from asrkit.search.recogniser import DecodeSettings, Recogniser
from asrkit.training.passes import lattices
from asrkit.training.pronunciations import phone_lexicon

_SEARCH = DecodeSettings(beam=8, max_active=80, lattice_beam=0, lm_weight=5, penalty=-0.5)
_LONGEST = 40


@dataclass(frozen=True)
class PhoneScores:
    tokens: Array
    """(phones, frames) reference tokens of each duration."""
    correct: Array
    inserted: Array
    """(phones,)"""

    def __add__(self, other: "PhoneScores") -> "PhoneScores":
        return PhoneScores(self.tokens + other.tokens, self.correct + other.correct, self.inserted + other.inserted)


def _spoken(alignment: Alignment, model: Model) -> tuple[Array, Array]:
    keep = is_spoken(alignment, model.inventory) & (alignment.durations > 0)
    return model.inventory.tables.phone[alignment.units[keep]], alignment.durations[keep]


def phone_bigram(data: Dataset, model: Model) -> NgramModel:
    alignments = (a for shard in data.shards for a, wanted in zip(shard["alignment"], shard.wanted) if a and wanted)
    return estimate([model.inventory.phones[phone] for phone in _spoken(a, model)[0].tolist()] for a in alignments)


def recognise_phones(data: Dataset, model: Model, lm: NgramModel, aligner: Model | None = None) -> PhoneScores:
    """Decode the wanted utterances, and compare them with `aligner`'s alignment (by default the model's own)."""
    aligner = aligner or model
    model = model.with_lexicon(phone_lexicon(aligner.dictionary))
    return data.sum(_count, Recogniser(model, from_ngrams(lm, model.lexicon), _SEARCH), aligner)


def _count(shard: Shard, recogniser: Recogniser, aligner: Model) -> PhoneScores:
    names = aligner.inventory.phones
    scores = PhoneScores(
        np.zeros((len(names), _LONGEST + 1)), np.zeros((len(names), _LONGEST + 1)), np.zeros(len(names))
    )
    for alignment, lattice in zip(shard["alignment"], lattices(shard, recogniser)):
        if alignment and lattice:
            phones, durations = _spoken(alignment, aligner)
            heard = lattice.best(_SEARCH.weights)
            steps, cells = (edits([names[phone] for phone in phones], heard), (phones, np.minimum(durations, _LONGEST)))
            np.add.at(scores.tokens, cells, 1)
            np.add.at(scores.correct, cells, steps[steps != INSERTION] == CORRECT)
            np.add.at(
                scores.inserted, np.array(list(map(names.index, heard)), int), steps[steps != DELETION] == INSERTION
            )
    return scores
