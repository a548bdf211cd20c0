"""Phone recognition on training speech, counted for each phone and each duration."""

from dataclasses import dataclass

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.language.grammar import from_ngrams
from asrkit.language.ngram.kneser_ney import estimate
from asrkit.language.ngram.model import NgramModel
from asrkit.rate.lexical import is_spoken
from asrkit.scoring.errors import CORRECT, DELETION, INSERTION, edits
from asrkit.search.alignment import Alignment
from asrkit.search.columns import ALIGNMENT
from asrkit.search.decoding.passes import lattices
from asrkit.search.decoding.recogniser import DecodeSettings, Recogniser
from asrkit.training.pronunciations import phone_lexicon

PHONE_LM_WEIGHT = 5.0
_SEARCH = DecodeSettings(beam=8, max_active=80, lattice_beam=0, lm_weight=PHONE_LM_WEIGHT, penalty=-0.5)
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
    sentences = []
    for shard in data.shards:
        for alignment, wanted in zip(shard[ALIGNMENT], shard.wanted):
            if alignment and wanted:
                phones, _ = _spoken(alignment, model)
                sentences.append([model.inventory.phones[phone] for phone in phones.tolist()])
    return estimate(sentences)


def recognise_phones(data: Dataset, model: Model, lm: NgramModel, aligner: Model | None = None) -> PhoneScores:
    """Decode the wanted utterances, and compare them with `aligner`'s alignment (by default the model's own)."""
    aligner = aligner or model
    model = model.with_lexicon(phone_lexicon(aligner.dictionary))
    return data.sum(_count, Recogniser(model, from_ngrams(lm, model.lexicon), _SEARCH), aligner)


def _count(shard: Shard, recogniser: Recogniser, aligner: Model) -> PhoneScores:
    names = aligner.inventory.phones
    shape = len(names), _LONGEST + 1
    scores = PhoneScores(np.zeros(shape), np.zeros(shape), np.zeros(len(names)))
    for alignment, lattice in zip(shard[ALIGNMENT], lattices(shard, recogniser)):
        if alignment and lattice:
            phones, durations = _spoken(alignment, aligner)
            heard = lattice.best(_SEARCH.weights)
            steps = edits([names[phone] for phone in phones], heard)
            cells = phones, np.minimum(durations, _LONGEST)
            np.add.at(scores.tokens, cells, 1)
            np.add.at(scores.correct, cells, steps[steps != INSERTION] == CORRECT)
            heard_phones = np.array([names.index(name) for name in heard], int)
            np.add.at(scores.inserted, heard_phones, steps[steps != DELETION] == INSERTION)
    return scores
