"""What an experiment gives the report's study of speaking rate."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.notes import Notes
from asrkit.corpus.text import fold, read_transcripts
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.folders import lm_folder
from asrkit.pipeline.stages.reporting.utterance_rates import utterance_rates
from asrkit.rate.labels import RATES, RateLabels
from asrkit.recipe.recipe import System
from asrkit.report.comparisons import Comparisons
from asrkit.report.page import Section
from asrkit.report.rate import words
from asrkit.report.rate.quintiles import errors_by_quintile, rate_histogram
from asrkit.report.rate.share import Sentence
from asrkit.report.rate.study import MOST_CURVES, RateStudy
from asrkit.report.results import rate_quintiles
from asrkit.report.scored import Scored
from asrkit.scoring.rules import Rules


def labels_of(exp: Experiment, name: str) -> dict[str, RateLabels]:
    sets = (part.dataset(name, f"rate/{name}") for part in exp.parts)
    return {utterance.id: labels for data in sets for utterance, labels in data.items(RATES)}


def hypotheses_of(exp: Experiment, system: str, name: str) -> dict[str, list[str]]:
    return read_transcripts(exp.path / "score" / system / f"{name}.hyp.txt")


def quintiles_of(exp: Experiment, name: str) -> list[list[str]]:
    """Without those that a few long utterances leave empty."""
    words = {utterance.id: len(utterance.words) for utterance in exp.utterances(name)}
    return [keys for keys in rate_quintiles(utterance_rates(exp, name).per_second, words) if keys]


def rate_study(
    exp: Experiment,
    comparisons: Comparisons,
    scored: Sequence[Scored],
    name: str,
    quintiles: Sequence[Sequence[str]],
    has_rates: bool,
) -> RateStudy | None:
    """None if no utterance has a rate."""
    shown, rates = _shown(exp, scored), utterance_rates(exp, name)
    if not quintiles or not shown:
        return None
    in_words = [each.name for each in shown if each.facts["unit"] == "word"]
    rules = exp.settings.score.with_letters(exp.parts[0].lexicon().letters).rules_for({})
    heard = {
        each: {key: rules.hypothesis(words) for key, words in hypotheses_of(exp, each, name).items()}
        for each in in_words
    }
    sentences: dict[str, Sentence] = {}
    for part in exp.parts if in_words else []:
        labels = labels_of(part, name) if has_rates else {}
        sentences |= _sentences(part, name, rates.per_second, labels, exp.recipe.systems[in_words[0]], rules)
    scored_by_all = {key: own for key, own in sentences.items() if all(key in words for words in heard.values())}
    return RateStudy(comparisons, shown, name, rates.unit, rates.per_second, quintiles, scored_by_all, heard)


def _shown(exp: Experiment, scored: Sequence[Scored]) -> list[Scored]:
    """All that count the same unit, if they are few; else the primary ones and their controls, or the first."""
    unit = min((each.facts["unit"] for each in scored), key=lambda unit: unit == "phone", default="")
    alike = [each for each in scored if each.facts["unit"] == unit]
    planned = {name for system in exp.recipe.primary for name in (system.name, system.settings.control)}
    if len(alike) <= MOST_CURVES or not any(each.name in planned for each in alike):
        return alike[:MOST_CURVES]
    primary = {system.name for system in exp.recipe.primary} | {exp.recipe.rate_system.name}
    chosen = [each for each in alike if each.name in planned | primary]
    return chosen if len(chosen) <= MOST_CURVES else [each for each in chosen if each.name in primary]


def _sentences(
    exp: Experiment,
    name: str,
    rates: Mapping[str, float],
    labels: Mapping[str, RateLabels],
    system: System,
    rules: Rules,
) -> dict[str, Sentence]:
    utterances = [each for each in exp.dataset(name).utterances if each.id in rates and rules.is_scored(each.words)]
    tokens = {each.id: rules.reference(each.words).required for each in utterances}
    known = _log_frequencies(exp, system, rules) or _as_counted([token for own in tokens.values() for token in own])
    least, sentences = min(known.values(), default=0.0), {}
    for utterance in utterances:
        own = tokens[utterance.id]
        word_rates, lengths = _timed(own, labels.get(utterance.id), rules)
        frequencies = np.array([known.get(token, least) for token in own])
        is_unknown = np.array([token not in known for token in own], bool)
        sentence = own, utterance.speaker, rates[utterance.id], word_rates, lengths, frequencies, is_unknown
        sentences[utterance.id] = Sentence(*sentence)
    return sentences


def _timed(tokens: Sequence[str], labels: RateLabels | None, rules: Rules) -> tuple[Array, Array]:
    """Each token's phones a second, and its phones. Letters stand in for those where it was not aligned."""
    letters = np.array([len(token) for token in tokens], float)
    if labels is None:
        return np.full(len(tokens), np.nan), letters
    phones = np.where(np.isfinite(labels.relative), labels.lengths, np.nan)
    per_second = phones / np.diff(labels.times)[:, 0]
    rates, lengths = (words.for_each_token(tokens, labels.words.tolist(), each, rules) for each in (per_second, phones))
    return rates, np.where(np.isfinite(lengths), lengths, letters)


def _log_frequencies(exp: Experiment, system: System, rules: Rules) -> dict[str, float]:
    """Of the tokens that the system can recognise, by its LM; nothing if it has none of ours."""
    if not system.has_hmm:
        return {}
    ngrams, lexicon = exp.ngrams(lm_folder(system.lm_owner)), exp.lexicon()
    rows = sorted(zip(ngrams.orders[0].log_probs.tolist(), ngrams.words))
    return {token: value for value, word in rows if lexicon.find(word) for token in rules.hypothesis([word])}


def _as_counted(tokens: Sequence[str]) -> dict[str, float]:
    return {token: float(np.log(count)) for token, count in Counter(tokens).items()}


def rate_sections(exp: Experiment, study: RateStudy, scored: Sequence[Scored], has_rates: bool) -> list[Section]:
    name, more = study.name, Section("Speaking rate in detail")
    more.tables += errors_by_quintile(scored, name, study.rates, study.quintiles, study.unit).tables()
    rates = {name: list(study.rates.values())}
    if has_rates and not exp.folds and study.unit == "phones":
        rates = {"train": [own.phone_rate for own in labels_of(exp, "train").values()], **rates}
    more.add(rate_histogram(rates, study.unit))
    sections = [*study.sections(_source(exp, study)), more]
    if not has_rates:
        return sections
    more.add(Notes.load(exp.parts[0].path / "rate/train"))

    counts = Counter(fold(word) for utterance in exp.parts[0].dataset("train").utterances for word in utterance.words)
    labels, rules = labels_of(exp, name), Rules.named(exp.settings.score.rules)
    in_words = [each.name for each in scored if each.facts["unit"] != "phone"]
    outcomes = {each: words.word_outcomes(labels, hypotheses_of(exp, each, name), counts, rules) for each in in_words}
    if not outcomes:
        return sections
    more.tables.insert(1, words.by_rate_class(outcomes, name))
    shown = exp.recipe.rate_system.name if exp.recipe.rate_system.name in outcomes else in_words[0]
    text = f"A decision tree over rate, word frequency and word length, fitted to the errors of {shown} on {name}."
    return [*sections, Section("What predicts an error", text, listing="\n".join(words.error_tree(outcomes[shown])))]


def _source(exp: Experiment, study: RateStudy) -> str:
    from_signal = len(utterance_rates(exp, study.name).from_signal)
    source = "An utterance's rate is its syllables per second of speech, counted in the signal alone."
    if study.unit == "phones":
        source = "An utterance's rate is its phones per second of speech, in a forced alignment of the reference."
        if from_signal:
            source += f" For the {from_signal} that could not be aligned, it is estimated from the signal."
    if unrated := len(exp.utterances(study.name)) - len(study.rates):
        source += f" No syllable was heard in {unrated}, which count in the totals but in no quintile."
    return source
