"""Rate labels for words and utterances, from a dataset's alignments."""

import logging
from dataclasses import dataclass

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets, split
from asrkit.corpus.columns import EDGES, Column, Record
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.corpus.labels import Interval
from asrkit.language.lexicon.entries import FILLER_PHONES
from asrkit.rate.lexical import utterance_rate
from asrkit.rate.relative import Durations
from asrkit.rate.streams import RateSettings
from asrkit.search.alignment import Alignment
from asrkit.search.columns import ALIGNMENT

logger = logging.getLogger(__name__)
MEASURES = ("phone_rate", "syllable_rate", "mora_rate")


@dataclass(frozen=True, eq=False)
class RateLabels(Record):
    per_second: Array
    """Phones, syllables and morae per second of speech."""
    words: Array
    """(words,) pauses left out."""
    times: Array
    """(words, 2) start and end."""
    lengths: Array
    """(words,) phones."""
    relative: Array
    """(words,) relative rate; NaN for an unknown word."""
    phones: Array
    """The relative rate of each phone of those words."""

    @property
    def phone_rate(self) -> float:
        return float(self.per_second[0])

    def tier(self) -> list[Interval]:
        rows = zip(self.times.tolist(), self.relative.tolist())
        return [Interval(start, end, f"{rate:.2f}") for (start, end), rate in rows if np.isfinite(rate)]


RATES: Column[RateLabels | None] = Column("rates")


def label(alignment: Alignment, edges: Array, model: Model, durations: Durations, counts: list[Array]) -> RateLabels:
    times, speech = edges[offsets(alignment.word_durations)], alignment.is_speech
    return RateLabels(
        np.array([utterance_rate(alignment, model.inventory, edges, each) for each in counts]),
        alignment.words[speech],
        np.column_stack([times[:-1], times[1:]])[speech],
        alignment.lengths[speech],
        durations.word_rates(alignment)[speech],
        durations.phone_rates(alignment)[np.repeat(speech, alignment.lengths)],
    )


def label_shard(shard: Shard, model: Model, durations: Durations, settings: RateSettings) -> Columns:
    """`rates` from `alignment`."""
    counts = [settings.counts(measure, model) for measure in MEASURES]
    rows = zip(shard[ALIGNMENT], shard[EDGES])
    return {RATES: [found and label(found, edges, model, durations, counts) for found, edges in rows]}


def warn_if_uncounted(model: Model, settings: RateSettings) -> None:
    """A rate of zero is no measurement: it means that no phone was known to count."""
    phones = " ".join(model.lexicon.phones[len(FILLER_PHONES) :][:60])
    if not settings.counts("syllable_rate", model).any():
        logger.warning(
            "Every syllable rate is zero, because no phone of the lexicon is a known vowel. "
            "List its vowels in rate.nuclei, as in `--set rate.nuclei=[a,e,i]`. Its phones are: %s", phones
        )  # fmt: skip
    elif not settings.counts("mora_rate", model).any():
        logger.warning("Every mora rate is zero, because rate.morae names none of the lexicon's phones: %s", phones)


def spreads(data: Dataset, multiwords: set[tuple[str, ...]]) -> dict[str, list[float]]:
    """The standard deviation of the phones' relative rates within each word, multiword and sentence."""
    found: dict[str, list[float]] = {"word": [], "multiword": [], "sentence": []}
    for _, labels in data.items(RATES):
        words, starts = labels.words.tolist(), offsets(labels.lengths)
        runs = ((at, at + n) for at in range(len(words)) for n in (2, 3) if at + n <= len(words))
        groups = {
            "word": split(labels.phones, labels.lengths),
            "multiword": [labels.phones[starts[a] : starts[b]] for a, b in runs if tuple(words[a:b]) in multiwords],
            "sentence": [labels.phones[np.isfinite(labels.phones)]],
        }
        for kind, rates in groups.items():
            found[kind] += [spread for each in rates if len(each) > 1 and np.isfinite(spread := _spread(each.tolist()))]
    return found


def _spread(values: list[float]) -> float:
    mean = sum(values) / len(values)
    return (sum((value - mean) ** 2 for value in values) / (len(values) - 1)) ** 0.5


def mixed_share(data: Dataset) -> float:
    """Of sentences with five words or more, the share with a word in both the slowest and the fastest third."""
    sentences = [labels.relative[np.isfinite(labels.relative)] for _, labels in data.items(RATES)]
    long = [rates for rates in sentences if len(rates) >= 5]
    if not long:
        return 0.0
    slow, fast = np.quantile(np.concatenate(sentences), [1 / 3, 2 / 3])
    return float(np.mean([rates.min() <= slow and rates.max() >= fast for rates in long]))
