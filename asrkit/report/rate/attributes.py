"""Which attributes of a word predict whether it is recognised, after Shinozaki and Furui's figure 1.

Decision trees are fitted to some speakers' words and tested on the others', with and without each attribute.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use

from asrkit.base.arrays import Array
from asrkit.report.rate.share import Sentence, is_beside_unknown, rate_around
from asrkit.scoring.errors import CORRECT, INSERTION, edits
from asrkit.scoring.significance import Estimate

THE_THREE = "length, rate and frequency"
_SUBSETS = {
    THE_THREE: ("length", "rate", "frequency"),
    "without rate": ("length", "frequency"),
    "without length": ("rate", "frequency"),
    "without frequency": ("length", "rate"),
}
_FOLDS = 5
_FEWEST_OF_EACH = 100  # right and wrong words
_LEAST_SHARE = 0.01  # of the words, in a leaf


class Prediction(NamedTuple):
    accuracy: float
    """The mean of the percentages of right and of wrong words that were predicted as such."""
    change: Estimate
    """From the accuracy with `THE_THREE`."""


def predictions(
    sentences: Mapping[str, Sentence], hypotheses: Mapping[str, Sequence[str]], blocks: Callable[[Sequence[str]], Array]
) -> dict[str, Prediction]:
    """For all attributes and for each subset; nothing if too few words were aligned.

    `blocks` numbers the utterances whose errors depend on each other. No block is both fitted to and tested.
    """
    keys = [key for key, each in sentences.items() if np.isfinite(each.word_rates).any()]
    if not keys:
        return {}
    rows = [_attributes(sentences[key]) for key in keys]
    usable = np.concatenate([np.isfinite(sentences[key].word_rates) & ~sentences[key].is_unknown for key in keys])
    columns = {name: np.concatenate([row[name] for row in rows])[usable] for name in rows[0]}
    wrong = np.concatenate([_is_missed(sentences[key].tokens, hypotheses.get(key, ())) for key in keys])[usable]
    groups = np.repeat(blocks(keys), [len(sentences[key].tokens) for key in keys])[usable]
    if min(wrong.sum(), (~wrong).sum()) < _FEWEST_OF_EACH or len(np.unique(groups)) < _FOLDS:
        return {}

    weights = np.where(wrong, 50 / wrong.sum(), 50 / (~wrong).sum())
    credit = {}
    for label, names in {"all": tuple(columns), **_SUBSETS}.items():
        predicted = _held_out_predictions(np.column_stack([columns[name] for name in names]), wrong, groups)
        credit[label] = weights * (predicted == wrong)
    return {
        label: Prediction(float(own.sum()), _total(own - credit[THE_THREE], weights, groups))
        for label, own in credit.items()
    }


def _attributes(sentence: Sentence) -> dict[str, Array]:
    places, around = np.arange(len(sentence.tokens)), rate_around(sentence)
    return {
        "length": sentence.lengths,
        "rate": sentence.word_rates,
        "frequency": sentence.log_frequencies,
        "duration": sentence.lengths / sentence.word_rates,
        "neighbours' rate": np.where(np.isfinite(around), around, sentence.rate),
        "utterance's rate": np.full(len(places), sentence.rate),
        "words before": places,
        "words after": places[::-1],
        "beside an unknown word": is_beside_unknown(sentence),
    }


def _is_missed(reference: Sequence[str], hypothesis: Sequence[str]) -> Array:
    steps = edits(reference, hypothesis)
    return steps[steps != INSERTION] != CORRECT


def _held_out_predictions(attributes: Array, wrong: Array, groups: Array) -> Array:
    from sklearn.model_selection import GroupKFold, cross_val_predict
    from sklearn.tree import DecisionTreeClassifier

    tree = DecisionTreeClassifier(
        criterion="entropy", min_samples_leaf=_LEAST_SHARE, class_weight="balanced", random_state=0
    )
    return np.asarray(cross_val_predict(tree, attributes, wrong, groups=groups, cv=GroupKFold(_FOLDS)))


def _total(differences: Array, weights: Array, groups: Array) -> Estimate:
    """Their sum, with an interval from how much it varies between the groups."""
    total, numbers = float(differences.sum()), np.unique(groups, return_inverse=True)[1]
    residuals = np.bincount(numbers, differences - total * weights / weights.sum())
    count = len(residuals)
    error = float(np.sqrt(count / (count - 1) * (residuals**2).sum()))
    margin = error * float(scipy.special.stdtrit(count - 1, 0.975))
    p_value = 2 * float(scipy.special.stdtr(count - 1, -abs(total) / error)) if error else 1.0
    return Estimate(total, total - margin, total + margin, p_value)
