"""Stage 7, first half: each system's weights are chosen on dev, and its errors counted on every set."""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path

from asrkit.base.arrays import Array
from asrkit.base.storage import save_json, write_text
from asrkit.corpus.dataset import Shard
from asrkit.corpus.labels import to_text
from asrkit.language.lexicon.entries import FILLER_PHONES, Lexicon, split_multiwords
from asrkit.pipeline.experiment import Experiment, once
from asrkit.pipeline.folders import side_weight
from asrkit.pipeline.recognise import results_column
from asrkit.pipeline.stages.data import evaluation_sets
from asrkit.pipeline.stages.language import lexicon_step
from asrkit.pipeline.stages.recognition import recognised, recognition_step, references, truth_steps
from asrkit.pipeline.stages.training import model_step
from asrkit.pipeline.stages.transcription import parameters_of
from asrkit.pipeline.steps import Step
from asrkit.recipe.recipe import System
from asrkit.scoring.cross_validation import ErrorGrid, GridErrors
from asrkit.scoring.errors import Errors, count_errors, score_transcripts, tokens
from asrkit.scoring.rows import ScoreRow
from asrkit.scoring.rules import Rules
from asrkit.scoring.tuning import ScoreSettings, Search, errors_at, grid_of, oracle_errors, search_weights
from asrkit.search.columns import NBEST
from asrkit.search.lattices.nbest import Weights

FILE, GRID = "scores.json", "grid.npz"
_Facts = dict[str, Mapping[str, float | None]]


def sets_of(exp: Experiment, system: System) -> list[str]:
    sets = evaluation_sets(exp, tempo=system.settings.tempo)
    return [name for name in sets if system.settings.test or name.startswith("dev")]


@once
def score_step(exp: Experiment, system: System) -> Step:
    sets = sets_of(exp, system)
    inputs = [*_kind(exp, system).inputs(), lexicon_step(exp)]
    for earlier in [system, *system.passes_before()]:
        inputs += [recognition_step(exp, earlier, name) for name in sets]
    for name in sets:
        inputs += truth_steps(exp, system, name)
    build = functools.partial(_build, exp, system)
    return Step(f"score/{system.name}", 7, build, inputs, {"score": _settings(exp, system)})


def _unit(exp: Experiment, system: System) -> str:
    if system.searcher.decode.grammar == "phones":
        return "phone"
    return "character" if exp.settings.score.characters else "word"


def _settings(exp: Experiment, system: System) -> ScoreSettings:
    return exp.settings.score.for_phones if _unit(exp, system) == "phone" else exp.settings.score


class _WordsOnly:
    """How a system is scored whose method returns only words. It has one hypothesis, which any weights choose."""

    def __init__(self, exp: Experiment, system: System) -> None:
        self.exp, self.system = exp, system

    def inputs(self) -> list[Step]:
        return []

    def weights(self) -> Weights:
        return self.system.decode.weights

    def save_grid(self, path: Path) -> None:
        """There are no weights to choose again."""

    def facts(self) -> _Facts:
        """Its weights and size, with None for what it does not have."""
        size = {"parameters": parameters_of(self.exp, self.system), "states": None, "gaussians": None}
        return {"weights": dict.fromkeys([*Weights._fields, "side_weight"]), "size": size}

    def summary(self, rates: str) -> str:
        return rates


class _Tuned(_WordsOnly):
    """How a system with an HMM is scored: at the weights that are best on dev."""

    def inputs(self) -> list[Step]:
        return [model_step(self.exp, self.system)]

    def weights(self) -> Weights:
        return _search(self.exp, self.system).best

    def save_grid(self, path: Path) -> None:
        error_grid([self.exp], self.system, _search(self.exp, self.system).axes).save(path)

    def facts(self) -> _Facts:
        model = self.exp.model(self.system)
        size = {"parameters": model.parameters, "states": model.emissions.pdfs, "gaussians": model.emissions.gaussians}
        return {
            "weights": {**self.weights()._asdict(), "side_weight": side_weight(self.exp, self.system)},
            "size": size,
        }

    def summary(self, rates: str) -> str:
        return f"{rates} at LM weight {self.weights().lm_weight:g}, penalty {self.weights().penalty:g}"


def _kind(exp: Experiment, system: System) -> _WordsOnly:
    return _Tuned(exp, system) if system.has_hmm else _WordsOnly(exp, system)


def tuned_weights(exp: Experiment, system: System) -> Weights:
    return _kind(exp, system).weights()


@once
def _search(exp: Experiment, system: System) -> Search:
    dev, truth = recognised(exp, system, "dev"), references(exp, system, "dev")
    settings = _settings(exp, system).with_letters(exp.lexicon().letters)
    return search_weights(dev, results_column(system), truth, settings, extra=system.has_score)


def error_grid(parts: Sequence[Experiment], system: System, axes: Sequence[Sequence[float]]) -> ErrorGrid:
    """For the comparisons, which choose the weights again and again. `parts` are an experiment, or its folds."""
    sets = {}
    for name in sets_of(parts[0], system):
        rows: dict[str, Array] = {}
        for part in parts:
            settings, truth = (
                _settings(part, system).with_letters(part.lexicon().letters),
                references(part, system, name),
            )
            rows |= errors_at(recognised(part, system, name), results_column(system), truth, settings, grid_of(axes))
        sets[name] = GridErrors.of(rows)
    return ErrorGrid(axes, sets)


def _build(exp: Experiment, system: System, out: Path) -> str:
    kind = _kind(exp, system)
    kind.save_grid(out / GRID)
    scores = {name: _score_set(exp, system, name, kind.weights(), out) for name in sets_of(exp, system)}
    save_json(out / FILE, "scores", {"unit": _unit(exp, system), **kind.facts(), "sets": scores})
    totals = {name: Errors.total(row.word_errors for row in rows.values()) for name, rows in scores.items()}
    return kind.summary(", ".join(f"{name} {errors.rate:.2f}%" for name, errors in totals.items()))


def _score_set(exp: Experiment, system: System, name: str, weights: Weights, out: Path) -> dict[str, ScoreRow]:
    """Write a set's hypotheses and references, and count each utterance's errors."""
    truth = references(exp, system, name)
    rules = _settings(exp, system).with_letters(exp.lexicon().letters).rules_for(truth)
    found = recognised(exp, system, name).sum(_hypotheses, results_column(system), weights, truth, rules)
    hypotheses = {key: words for key, words, _ in sorted(found)}
    write_text(out / f"{name}.hyp.txt", to_text(hypotheses))
    write_text(out / f"{name}.ref.txt", to_text(dict(sorted(truth.items()))))
    errors = score_transcripts(truth, hypotheses, rules=rules)
    in_phones = errors if _unit(exp, system) == "phone" else _phone_errors(truth, hypotheses, exp.lexicon())
    return {
        key: ScoreRow(*errors[key], in_phones[key].words, in_phones[key].errors, nbest_errors)
        for key, _, nbest_errors in found
    }


def _hypotheses(
    shard: Shard, column: str, weights: Weights, truth: Mapping[str, Sequence[str]], rules: Rules
) -> list[tuple[str, list[str], int]]:
    """For each utterance: its id, its best words, and the fewest errors of any entry in its N-best list."""
    rows = []
    for utterance, result, nbest in zip(shard.utterances, shard[column], shard[NBEST]):
        if utterance.id in truth:
            fewest = oracle_errors(truth[utterance.id], nbest, rules)
            rows.append((utterance.id, split_multiwords(result.best(weights)), fewest))
    return rows


def _phone_errors(
    truth: Mapping[str, Sequence[str]], hypotheses: Mapping[str, Sequence[str]], lexicon: Lexicon
) -> dict[str, Errors]:
    """Both sides spelled by each word's first variant; a word outside the lexicon is one wrong phone."""

    def phones(words: Sequence[str]) -> list[str]:
        spelled: list[str] = []
        for word in words:
            if tokens([word]):
                known = lexicon.find(word)
                spelled += lexicon.variants[known][0].phones if known else FILLER_PHONES[1:]
        return spelled

    return {key: count_errors(phones(words), phones(hypotheses[key])) for key, words in truth.items()}
