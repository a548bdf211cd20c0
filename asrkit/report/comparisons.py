"""Each system against its control, on a set or on any part of one."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array
from asrkit.report.scored import Counts, Row, Scored
from asrkit.scoring.cross_validation import cross_validated
from asrkit.scoring.resampling import Resampling, draws_for
from asrkit.scoring.rows import ScoreRow
from asrkit.scoring.significance import Change, Estimate, paired_test

ALL = "all"
"""The one set of `asrkit analyse`, whose outer quintiles are `slow` and `fast`."""


def natural_set(name: str) -> str:
    """The set that this one is, is a part of, or is a time-stretched copy of."""
    return whole_set(name).partition("_tempo")[0]


def whole_set(name: str) -> str:
    return ALL if name in ("slow", "fast") else name.removesuffix("_slow").removesuffix("_fast")


class _Paired(NamedTuple):
    """A system and its control on a whole set. Arrays end in the utterances, sorted by id."""

    places: dict[str, int]
    words: Array
    differences: list[Array]
    """For each repeat, (1 + draws, ...) or (1, ...) the system's errors minus the control's."""
    own: Array
    control: Array
    """(repeats, ...) errors."""


class Comparisons:
    def __init__(
        self, systems: Sequence[Scored], speakers: Callable[[str], Mapping[str, str]], *, dev_is_in_test: bool = False
    ) -> None:
        """`speakers` gives those of a natural set's utterances. In cross-validation, dev is also part of test."""
        self.systems = {system.name: system for system in systems}
        self._speakers, self._dev_is_in_test = speakers, dev_is_in_test
        self._draws = draws_for(max((len(own) for each in systems for own in each.sets.values()), default=0))
        self.resampling = functools.cache(self._resampling)
        self._errors = functools.lru_cache(maxsize=4)(self._errors_by_draw)  # many systems have the same control
        self._paired = functools.lru_cache(maxsize=2)(self._on_whole_set)

    def pairs(self, system: Scored, name: str) -> list[tuple[Scored, Scored]]:
        """The system with its control, in each repeat in which both were asked for the same words of a set."""
        controls = system.control_repeats or [""] * len(system.repeats)
        pairs = []
        for own_name, control_name in [(system.name, system.control), *zip(system.repeats, controls)]:
            own = self.systems.get(own_name)
            control = self.systems.get(control_name or own.control or "") if own else None
            if (
                own
                and control
                and all(_words(each.sets.get(name, {})) == _words(system.sets[name]) for each in (own, control))
            ):
                pairs.append((own, control))
            elif not pairs:
                return []
        return pairs if system.sets[name] else []

    def change(self, system: Scored, name: str, keys: Sequence[str]) -> Change:
        """On the utterances `keys` of the set `name`, for which the system must have `pairs`."""
        paired = self._paired(system.name, whole_set(name))
        at, resampling = [paired.places[key] for key in keys], self.resampling(natural_set(name))
        return Change.of(resampling, keys, paired.words[at], (each[:, at] for each in paired.differences))

    def row(self, system: Scored, name: str, keys: Sequence[str] | None = None) -> Row:
        """What a row of results says of the comparison on the set, or on some of its utterances."""
        keys, name = sorted(system.sets[name] if keys is None else keys), whole_set(name)
        pairs = self.pairs(system, name)
        paired, resampling = self._paired(system.name, name), self.resampling(natural_set(name))
        at, change = [paired.places[key] for key in keys], self.change(system, name, keys)
        own, control = paired.own[:, at].mean(axis=0), paired.control[:, at].mean(axis=0)
        found, points = (
            paired_test(change, resampling.blocks(keys), own - control),
            100 / max(paired.words[at].sum(), 1),
        )
        frozen = np.mean([_errors(a.sets[name], keys) - _errors(b.sets[name], keys) for a, b in pairs], axis=0)
        is_luck_unknown = len(pairs) == 1 and any(each.is_seeded for each in pairs[0])
        return {
            "change": _rounded(found.value),
            "changes": list(map(_rounded, change.repeats)),
            "interval": [_rounded(found.low), _rounded(found.high)],
            "resampled": resampling.unit,
            "p_value": found.p_value,
            "better": int((frozen < 0).sum()),
            "worse": int((frozen > 0).sum()),
            "compared_wers": [_rounded(points * own.sum()), _rounded(points * control.sum())],
            "change_at_dev_weights": _rounded(points * frozen.sum()),
            "compares": "models" if is_luck_unknown else "methods",
        }

    def error_rate(self, system: Scored, name: str, keys: Sequence[str]) -> Change:
        """A system's own rate on some utterances, at the weights of its rows. That is its change from no errors."""
        keys = [key for key in keys if key in system.sets[name]]
        errors = _errors(system.sets[name], keys)
        words = np.array([ScoreRow(*system.sets[name][key]).words for key in keys])
        return Change.of(self.resampling(natural_set(name)), keys, words, [errors])

    def _resampling(self, natural: str) -> Resampling:
        speakers = self._speakers(natural)
        keys = {
            key
            for each in self.systems.values()
            for name in each.sets
            if natural_set(name) == natural
            for key in each.sets[name]
        }
        named = {key: speakers[key] for key in keys} if keys <= speakers.keys() else dict.fromkeys(keys, "")
        return Resampling(named, self._draws, seed=natural == "dev")

    def _on_whole_set(self, system_name: str, name: str) -> _Paired:
        system = self.systems[system_name]
        words, pairs = dict(sorted(_words(system.sets[name]).items())), self.pairs(system, name)
        differences, own, control = [], [], []
        for pair in pairs:
            first, second = (self._errors(each.name, name) for each in pair)
            differences.append(first - second)
            own.append(first[0].astype(float))
            control.append(second[0].astype(float))
        places = {key: at for at, key in enumerate(words)}
        return _Paired(places, np.array(list(words.values())), differences, np.array(own), np.array(control))

    def _errors_by_draw(self, system_name: str, name: str) -> Array:
        """Dev is judged without a look at test. Test's weights come from both."""
        system, natural = self.systems[system_name], natural_set(name)
        if system.grid is None:
            return _errors(system.sets[name], sorted(system.sets[name]))[None].astype(np.float32)
        tuned_on = [natural] if natural == "dev" or self._dev_is_in_test else ["dev", natural]
        tuning = {each: self.resampling(each) for each in tuned_on}
        return cross_validated(system.grid(), name, tuning[natural].speakers, tuning)


def interval_text(found: Estimate, style: str = "+.2f") -> str:
    """Such as `-0.40 (-0.92 to +0.12)`."""
    return f"{found.value:{style}} ({found.low:{style}} to {found.high:{style}})"


def _rounded(value: float) -> float:
    return round(float(value), 2) + 0.0  # which makes a negative zero plain


def _words(counts: Counts) -> dict[str, int]:
    return {key: ScoreRow(*row).words for key, row in counts.items()}


def _errors(counts: Counts, keys: Sequence[str]) -> Array:
    return np.array([ScoreRow(*counts[key]).errors for key in keys], np.int64)
