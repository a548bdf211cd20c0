"""Stages 5 and 6: the steps that decode and rescore."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from asrkit.acoustic.model import Model
from asrkit.base.notes import Notes
from asrkit.base.storage import save_json, write_text
from asrkit.corpus.columns import HYPOTHESIS
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.labels import to_text
from asrkit.language.lexicon.entries import FILLER_PHONES, SILENCE, UNKNOWN
from asrkit.methods.roles import ReadsRate
from asrkit.pipeline.experiment import Experiment, once
from asrkit.pipeline.folders import folder_of, side_weight
from asrkit.pipeline.recognise import VIEW, recognise, results_column, speaking_model
from asrkit.pipeline.revisions import REVISIONS
from asrkit.pipeline.stages.data import data_step, features_step
from asrkit.pipeline.stages.language import lexicon_step
from asrkit.pipeline.stages.multiword_lm import grammar_step
from asrkit.pipeline.stages.training import model_step, reference, reference_steps, stream_step
from asrkit.pipeline.stages.transcription import transcription_step
from asrkit.pipeline.steps import Step
from asrkit.rate.streams import is_lexical
from asrkit.recipe.recipe import System
from asrkit.scoring.tuning import tune
from asrkit.search.alignment import Alignment
from asrkit.search.columns import ALIGNMENT, LATTICE, NBEST
from asrkit.search.lattices.lattice import FINISH

_RECOGNITION_KEYS = {"rescore", "source", "side_weights", "context_words"}


def recognised(exp: Experiment, system: System | None, name: str) -> Dataset:
    """A set with a system's results, and the frames and transforms that it saw."""
    if system is None:
        return exp.dataset(name, f"features/{name}")
    return exp.attach(recognised(exp, system.first_pass, name), folder_of(system, name))


def references(exp: Experiment, system: System, name: str) -> dict[str, list[str]]:
    """What the system should have said, for the utterances that its grammar can be asked about."""
    grammar = system.searcher.decode.grammar
    if grammar == "phones":
        data, model = reference(exp, name)
        return {utterance.id: _phones(alignment, model) for utterance, alignment in data.items(ALIGNMENT)}
    texts = {}
    for utterance in exp.dataset(name).utterances:
        words = [word for word in utterance.words if word not in (UNKNOWN, SILENCE)]
        if grammar != "word_list" or len(words) == 1:
            texts[utterance.id] = words
    return texts


def _phones(alignment: Alignment, model: Model) -> list[str]:
    phones = (model.inventory.units[unit].phone for unit in alignment.units)
    return [phone for phone in phones if phone not in FILLER_PHONES]


def truth_steps(exp: Experiment, system: System, name: str) -> list[Step]:
    """The steps that `references` reads."""
    return reference_steps(exp, name) if system.searcher.decode.grammar == "phones" else [data_step(exp, name)]


@once
def recognition_step(exp: Experiment, system: System, name: str) -> Step:
    """Decode or rescore one set."""
    if not system.has_hmm:
        return transcription_step(exp, system, name)
    settings: dict[str, Any] = {
        "system": system.settings.model_dump(mode="json", include=_RECOGNITION_KEYS),
        "decode": system.decode,
    }
    if system.side or isinstance(system.method, ReadsRate):
        settings["rate"] = exp.settings.rate
    if _is_tuned(system):
        settings["score"] = exp.settings.score
    if system.decode.grammar == "word_list":
        settings["revision"] = {"word_list": REVISIONS["word_list"]}
    stage = 6 if system.settings.rescore else 5
    build = functools.partial(_build, exp, system, name)
    return Step(
        folder_of(system, name),
        stage,
        build,
        _inputs(exp, system, name),
        settings,
        is_alone=system.may_have_global_state,
    )


def _is_tuned(system: System) -> bool:
    """Whether dev is recognised several times, to choose the side stream's weight."""
    return len(system.settings.side_weights) > 1


def _stored_streams(system: System) -> list[str]:
    """The streams that stage 3 makes for it. One that is counted in a hypothesis is made in recognition."""
    streams = [system.method.listens_to()]
    if system.settings.source == "oracle" or not is_lexical(system.side):
        streams.append(system.side)
    return [stream for stream in streams if stream]


def _inputs(exp: Experiment, system: System, name: str) -> list[Step]:
    inputs = [model_step(exp, system), lexicon_step(exp), features_step(exp, name)]
    inputs += [stream_step(exp, stream, name) for stream in _stored_streams(system)]
    inputs.append(grammar_step(exp, system.lm_owner))
    for earlier in system.passes_before():
        inputs += [recognition_step(exp, earlier, name), model_step(exp, earlier)]
    if _is_tuned(system) and name == "dev":
        inputs += truth_steps(exp, system, name)
    elif _is_tuned(system):
        inputs.append(recognition_step(exp, system, "dev"))
    return inputs


def _build(exp: Experiment, system: System, name: str, out: Path) -> str:
    data, notes = recognised(exp, system.first_pass, name), Notes()

    def stream(stream_name: str) -> Dataset:
        return exp.dataset(name, f"features/{name}", stream_step(exp, stream_name, name).name)

    def with_weight(weight: float) -> Dataset:
        return recognise(exp, system, data, stream, weight, notes)

    if _is_tuned(system) and name == "dev":
        weight, result = _best_side_weight(exp, system, with_weight)
    else:
        weight = side_weight(exp, system) if _is_tuned(system) else system.settings.side_weights[0]
        result = with_weight(weight)

    for column in (*VIEW, LATTICE, NBEST, HYPOTHESIS):
        is_new = column in result.columns and result.columns[column] != data.columns.get(column)
        if is_new:
            result.store(out, column)
    save_json(out / "weights.json", "scores", {"side_weight": weight})
    notes.save(out)
    _write_classes(exp, system, result, out)
    sizes = [len(nbest.lengths) for _, nbest in result.items(NBEST)]
    chosen = f"; side weight {weight:g}" if _is_tuned(system) else ""
    return f"{len(sizes)} utterances, {sum(sizes) / len(sizes):.0f} hypotheses each{chosen}"


def _best_side_weight(exp: Experiment, system: System, on_dev: Callable[[float], Dataset]) -> tuple[float, Dataset]:
    """The first of the weights with the fewest errors, and its results."""
    truth, column = references(exp, system, "dev"), results_column(system)
    results = {weight: on_dev(weight) for weight in system.settings.side_weights}

    def errors(weight: float) -> float:
        _, fewest = tune(results[weight], column, truth, exp.settings.score, extra=system.has_score)
        return fewest

    best = min(results, key=errors)
    return best, results[best]


def _write_classes(exp: Experiment, system: System, result: Dataset, out: Path) -> None:
    """For a model with rate classes: each word of the best path, followed by the class that it was heard in."""
    model, _ = speaking_model(exp, system)
    if not model.dictionary.rate_classes or results_column(system) != LATTICE:
        return
    lines: dict[str, list[str]] = {}
    for utterance, lattice in result.items(LATTICE):
        lines[utterance.id] = []
        for arc in lattice.best_arcs(system.decode.weights):
            if lattice.words[arc] > FINISH:
                word = lattice.vocabulary[lattice.words[arc]]
                for part, rate_class in model.lexicon.variants[word][lattice.variants[arc]].classed_words():
                    lines[utterance.id] += [part, rate_class]
    write_text(out / "classes.txt", to_text(lines))
