"""How much of a system's error is owed to speaking rate: a logistic regression of each word's error.

Fast words are also short, frequent and said by certain speakers, so the regression has terms for those too. The share
is that of the errors which it would not expect if every rate were the median one.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy  # its parts load on first use

from asrkit.base.arrays import Array
from asrkit.scoring.errors import CORRECT, INSERTION, edits
from asrkit.scoring.significance import Estimate

LEVELS = ("utterance", "neighbours", "word")
"""Whose rate the regression is given. Each level also has those before it."""
_FEWEST_OF_EACH = 100  # right and wrong words
_NEIGHBOURS = 2  # on each side
_SCALE = 10.0  # of all terms but the speakers', so that the ridge which keeps those finite leaves these alone


class Sentence(NamedTuple):
    """What is known of an utterance, whoever recognises it. Arrays have a value for each token."""

    tokens: Sequence[str]
    speaker: str
    rate: float
    word_rates: Array
    """Phones a second; NaN without an alignment."""
    lengths: Array
    """In phones, or else in letters."""
    log_frequencies: Array
    is_unknown: Array
    """Whether the recogniser lacks the word."""


def wrong_words(reference: Sequence[str], hypothesis: Sequence[str]) -> Array:
    """Whether each word was substituted or deleted. An insertion counts against the next word, or else the last."""
    steps, wrong = edits(reference, hypothesis), np.zeros(len(reference), bool)
    places = np.cumsum(steps != INSERTION) - (steps != INSERTION)
    wrong[np.minimum(places, len(reference) - 1)[steps != CORRECT]] = True
    return wrong


class RateRegression:
    def __init__(self, sentences: Mapping[str, Sentence], blocks: Callable[[Sequence[str]], Array]) -> None:
        """`blocks` numbers the utterances whose errors depend on each other, as in the bootstrap."""
        self._sentences = own = {key: each for key, each in sentences.items() if each.tokens}
        self._sizes = [len(each.tokens) for each in own.values()]
        self._blocks = blocks

    def shares(self, hypotheses: Mapping[str, Sequence[str]]) -> dict[str, Estimate]:
        """In percent, for each of `LEVELS` whose rates are known; none if there are too few words."""
        sentences = self._sentences
        wrong = np.concatenate(
            [[], *(wrong_words(each.tokens, hypotheses.get(key, ())) for key, each in sentences.items())]
        )
        if min(wrong.sum(), len(wrong) - wrong.sum()) < _FEWEST_OF_EACH:
            return {}
        others, terms, shares = self._other_terms(), [], {}
        blocks = np.repeat(self._blocks(list(sentences)), self._sizes)
        for level, rates in self._log_rates().items():
            terms += [rates, rates**2]
            shares[level] = _share(_SCALE * np.column_stack(terms), others, wrong, blocks)
        return shares

    def _per_word(self, values: Callable[[Sentence], Any]) -> Array:
        return np.concatenate([np.broadcast_to(values(each), len(each.tokens)) for each in self._sentences.values()])

    def _log_rates(self) -> dict[str, Array]:
        """About the median, which stands in where a rate is unknown."""
        rates = {"utterance": self._per_word(lambda each: each.rate)}
        if np.isfinite(own := self._per_word(lambda each: each.word_rates)).any():
            rates |= {"neighbours": self._per_word(rate_around), "word": own}
        centred = {}
        for level, values in rates.items():
            low, median, high = (
                np.nanpercentile(np.log(values), [0.5, 50, 99.5]) if np.isfinite(values).any() else (0, 0, 0)
            )
            centred[level] = np.nan_to_num(np.log(values).clip(low, high) - median)
        return centred

    def _other_terms(self) -> Any:
        """A sparse matrix with a row for each word."""
        lengths, frequencies = (
            np.log(self._per_word(lambda each: np.maximum(each.lengths, 1))),
            self._per_word(lambda each: each.log_frequencies),
        )
        smooth = [lengths, frequencies, np.log(self._per_word(lambda each: len(each.tokens)))]
        standard = [(values - values.mean()) / (values.std() or 1) for values in smooth]
        unknown = [self._per_word(lambda each: each.is_unknown), self._per_word(is_beside_unknown)]
        plain = _SCALE * np.column_stack([np.ones(len(lengths)), *standard, *np.square(standard), *unknown])
        names, speakers = np.unique([each.speaker for each in self._sentences.values()], return_inverse=True)
        if len(names) > len(speakers) / 2:  # a term for nearly every utterance would hide the rate of utterances
            return scipy.sparse.csr_array(plain)
        return scipy.sparse.hstack([plain, _indicators(np.repeat(speakers, self._sizes))], "csr")


def _beside(values: Array, reach: int) -> Array:
    """The sum over the words within `reach` of each, without the word itself."""
    window = np.ones(2 * reach + 1)
    window[reach] = 0
    return np.convolve(values.astype(float), window)[reach:-reach]


def is_beside_unknown(sentence: Sentence) -> Array:
    return _beside(sentence.is_unknown, 1) > 0


def rate_around(sentence: Sentence) -> Array:
    """For each word, the phones a second of its neighbours."""
    is_timed = np.isfinite(sentence.word_rates)
    phones = np.where(is_timed, sentence.lengths, 0)
    seconds = _beside(phones / np.where(is_timed, sentence.word_rates, 1), _NEIGHBOURS)
    return np.where(seconds > 1e-6, _beside(phones, _NEIGHBOURS) / np.maximum(seconds, 1e-6), np.nan)


def _indicators(numbers: Array) -> Any:
    return scipy.sparse.csr_array((np.ones(len(numbers)), (np.arange(len(numbers)), numbers)))


def _share(rate_terms: Array, others: Any, wrong: Array, blocks: Array) -> Estimate:
    """Its interval is by the delta method, with a sandwich estimate of the variance that is clustered by block."""
    from sklearn.linear_model import LogisticRegression

    x = scipy.sparse.hstack([rate_terms, others], "csr")
    at_median = scipy.sparse.hstack([0 * rate_terms, others], "csr")
    fitted = LogisticRegression(solver="newton-cholesky", fit_intercept=False).fit(x, wrong).coef_[0]
    p, p_median = scipy.special.expit(x @ fitted), scipy.special.expit(at_median @ fitted)
    kept = p_median.sum() / p.sum()

    gradient = (kept * (x.T @ (p * (1 - p))) - at_median.T @ (p_median * (1 - p_median))) / p.sum()
    curvature = (x.T @ x.multiply((p * (1 - p))[:, None])).toarray() + np.eye(len(fitted))
    influence = np.bincount(blocks, (wrong - p) * (x @ np.linalg.solve(curvature, gradient)))
    count = max(len(np.unique(blocks)), 2)
    error = 100 * float(np.sqrt(count / (count - 1) * (influence**2).sum()))
    share, margin = 100 * float(1 - kept), error * float(scipy.special.stdtrit(count - 1, 0.975))
    p_value = 2 * float(scipy.special.stdtr(count - 1, -abs(share) / error)) if error else 1.0
    return Estimate(share, share - margin, share + margin, p_value)
