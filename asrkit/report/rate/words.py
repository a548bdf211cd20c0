"""Where the errors are: by the rate of each word, and by what else predicts them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.tables import Table
from asrkit.corpus.text import fold
from asrkit.language.lexicon.entries import split_multiwords
from asrkit.rate.labels import RateLabels
from asrkit.report.results import error_rate
from asrkit.report.scored import Scored
from asrkit.scoring.errors import CORRECT, DELETION, INSERTION, SUBSTITUTION, edits, tokens
from asrkit.scoring.rules import Rules

ATTRIBUTES = ("phones a second", "count in training", "phones")
_CLASSES = ("slowest", "slow", "fast", "fastest")
_REWRITTEN = -1
_LEAST_WORDS = 50  # in a leaf of the tree


class WordOutcomes(NamedTuple):
    """Each reference word that the lexicon has."""

    attributes: Array
    """(words, ATTRIBUTES)"""
    outcomes: Array
    """CORRECT, SUBSTITUTION or DELETION."""


def word_outcomes(
    labels: Mapping[str, RateLabels],
    hypotheses: Mapping[str, Sequence[str]],
    training: Counter[str],
    rules: Rules | None = None,
) -> WordOutcomes:
    attributes, outcomes = [np.zeros((0, len(ATTRIBUTES)))], [np.zeros(0, np.int64)]
    for key, own in labels.items():
        words = [fold(word) for word in own.words.tolist()]
        if key in hypotheses and len(split_multiwords(own.words.tolist())) == len(words):
            steps = _outcome_of_each(words, hypotheses[key], rules)
            known = np.isfinite(own.relative) & (steps != _REWRITTEN)
            rates = own.lengths / np.diff(own.times)[:, 0]
            attributes.append(np.column_stack([rates, [training[word] for word in words], own.lengths])[known])
            outcomes.append(steps[known])
    return WordOutcomes(np.concatenate(attributes), np.concatenate(outcomes))


def _outcome_of_each(words: Sequence[str], heard: Sequence[str], rules: Rules | None) -> Array:
    """A normaliser may join, split or drop words, so each finds its token by spelling; the rest are _REWRITTEN."""
    if not rules or not rules.normaliser:
        steps = edits(words, tokens(heard))
        return steps[steps != INSERTION]
    said = rules.hypothesis(words)
    steps = edits(said, rules.hypothesis(heard))
    links = edits(said, [" ".join(rules.hypothesis([word])) for word in words])
    outcomes = np.full(len(words), _REWRITTEN)
    outcomes[links[links != DELETION] == CORRECT] = steps[steps != INSERTION][links[links != INSERTION] == CORRECT]
    return outcomes


def for_each_token(tokens: Sequence[str], words: Sequence[str], values: Array, rules: Rules) -> Array:
    """The `values` of aligned `words`. Rules may join or drop words, so tokens find theirs by spelling, or get NaN."""
    steps = edits(tokens, [" ".join(rules.hypothesis([word])) for word in words])
    found = np.full(len(tokens), np.nan)
    found[steps[steps != INSERTION] == CORRECT] = values[steps[steps != DELETION] == CORRECT]
    return found


def by_rate_class(systems: Mapping[str, WordOutcomes], name: str) -> Table:
    """Substitutions and deletions in each quarter of the words, by their phones a second."""
    rows = []
    for system, (attributes, outcomes) in systems.items():
        quarters = np.array_split(outcomes[np.argsort(attributes[:, 0], kind="stable")], len(_CLASSES))
        shares = [
            100 * (part == kind).sum() / max(len(part), 1) for kind in (SUBSTITUTION, DELETION) for part in quarters
        ]
        rows.append([system, *(f"{share:.1f}" for share in shares)])
    columns = [f"{kind}, {speed}" for kind in ("sub", "del") for speed in _CLASSES]
    return Table(f"Substitutions and deletions by the word's rate on {name} (%)", ["system", *columns], rows)


def by_speaker(systems: Sequence[Scored], name: str, speakers: Sequence[Sequence[str]]) -> Table:
    """For how many speakers each system, or else its control, makes fewer errors."""
    rates = {each.name: np.array([error_rate(each.sets[name], keys) for keys in speakers]) for each in systems}
    rows = []
    for each in systems:
        if each.control in rates:
            own, other = rates[each.name], rates[each.control]
            rows.append(
                [each.name, each.control, f"{100 * (own < other).mean():.0f}", f"{100 * (own > other).mean():.0f}"]
            )
    heading = ["system", "control", "better with the system", "better with the control"]
    return Table(f"The {len(speakers)} speakers of {name} (%)", heading, rows)


def error_tree(words: WordOutcomes, depth: int = 3) -> list[str]:
    """A small decision tree that predicts a wrong word, as indented lines. Splits lower the entropy most."""
    if not len(words.outcomes):
        return []
    return _branch(words.attributes, words.outcomes != CORRECT, "all words", depth)


class _Split(NamedTuple):
    entropy: float
    attribute: int
    limit: float


def _branch(attributes: Array, wrong: Array, label: str, depth: int) -> list[str]:
    line = f"{label}: {100 * wrong.mean():.0f}% wrong of {len(wrong)}"
    split = _best_split(attributes, wrong) if depth else None
    if split is None:
        return [line]
    low, name = attributes[:, split.attribute] <= split.limit + 1e-6, ATTRIBUTES[split.attribute]
    below = _branch(attributes[low], wrong[low], f"{name} up to {split.limit:.3g}", depth - 1)
    above = _branch(attributes[~low], wrong[~low], f"{name} above {split.limit:.3g}", depth - 1)
    return [line, *(f"    {inner}" for inner in below + above)]


def _best_split(attributes: Array, wrong: Array) -> _Split | None:
    splits = []
    words_below = np.arange(1, len(wrong))
    words_above = len(wrong) - words_below
    for attribute, values in enumerate(attributes.T):
        order = np.argsort(values, kind="stable")
        wrong_below = np.cumsum(wrong[order])[:-1]
        entropy = _entropy(wrong_below, words_below) + _entropy(wrong.sum() - wrong_below, words_above)
        usable = (np.diff(values[order]) > 1e-6) & (np.minimum(words_below, words_above) >= _LEAST_WORDS)
        if usable.any():
            best = np.where(usable, entropy, np.inf).argmin()
            splits.append(_Split(entropy[best], attribute, values[order][best]))
    return min(splits, default=None)


def _entropy(wrong: Array, count: Array) -> Array:
    share = np.clip(wrong / count, 1e-9, 1 - 1e-9)
    return -(wrong * np.log(share) + (count - wrong) * np.log(1 - share))
