"""Stages 5 and 6: the steps that decode and rescore."""

from pathlib import Path

from asrkit.base.notes import Notes
from asrkit.base.storage import save_json, write_text
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.labels import to_text
from asrkit.language.lexicon import FILLER_PHONES, SILENCE, UNKNOWN
from asrkit.methods.roles import ReadsRate
from asrkit.pipeline.experiment import Experiment, once
from asrkit.pipeline.folders import folder_of, side_weight
from asrkit.pipeline.recognise import VIEW, recognise, results_column, speaking_model
from asrkit.pipeline.stages.data import data_step, features_step
from asrkit.pipeline.stages.language import lexicon_step, lm_step
from asrkit.pipeline.stages.training import model_step, reference, reference_steps, stream_step
from asrkit.pipeline.steps import Step
from asrkit.rate.streams import is_lexical
from asrkit.recipe.recipe import System
from asrkit.scoring.tuning import tune
from asrkit.search.lattice import FINISH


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
        rows = ((u.id, (model.inventory.units[unit].phone for unit in a.units)) for u, a in data.items("alignment"))
        return {key: [phone for phone in phones if phone not in FILLER_PHONES] for key, phones in rows}
    texts = {u.id: [w for w in u.words if w not in (UNKNOWN, SILENCE)] for u in exp.dataset(name).utterances}
    return {key: words for key, words in texts.items() if grammar != "word_list" or len(words) == 1}


def truth_steps(exp: Experiment, system: System, name: str) -> list[Step]:
    """The steps that `references` reads."""
    return reference_steps(exp, name) if system.searcher.decode.grammar == "phones" else [data_step(exp, name)]


@once
def recognition_step(exp: Experiment, system: System, name: str) -> Step:
    settings, candidates = system.settings, system.settings.side_weights
    stored = list(filter(None, [system.method.listens_to()]))
    if system.side and (settings.source == "oracle" or not is_lexical(system.side)):
        stored.append(system.side)
    inputs = [model_step(exp, system), lexicon_step(exp), features_step(exp, name)]
    inputs += [stream_step(exp, stream, name) for stream in stored]
    inputs += [lm_step(exp, system.lm_owner)]
    for earlier in system.passes_before():
        inputs += [recognition_step(exp, earlier, name), model_step(exp, earlier)]
    is_tuned = len(candidates) > 1
    if is_tuned:
        inputs += truth_steps(exp, system, name) if name == "dev" else [recognition_step(exp, system, "dev")]

    def stream(stream: str) -> Dataset:
        return exp.dataset(name, f"features/{name}", stream_step(exp, stream, name).name)

    def build(out: Path) -> str:
        data, notes = recognised(exp, system.first_pass, name), Notes()
        if is_tuned and name == "dev":
            truth, column = references(exp, system, name), results_column(system)
            tries = (recognise(exp, system, data, stream, weight, notes) for weight in candidates)
            scored = ((tune(d, column, truth, exp.settings.score, extra=system.has_score)[1], d) for d in tries)
            (_, result), weight = min(zip(scored, candidates), key=lambda pair: pair[0][0])
        else:
            weight = side_weight(exp, system) if is_tuned else candidates[0]
            result = recognise(exp, system, data, stream, weight, notes)
        new = [c for c in (*VIEW, "lattice", "nbest", "hypothesis") if result.columns.get(c) != data.columns.get(c)]
        result.store(out, *(column for column in new if column in result.columns))
        save_json(out / "weights.json", "scores", {"side_weight": weight})
        notes.save(out)
        _write_classes(exp, system, result, out)
        sizes = [len(nbest.lengths) for _, nbest in result.items("nbest")]
        chosen = f"; side weight {weight:g}" if is_tuned else ""
        return f"{len(sizes)} utterances, {sum(sizes) / len(sizes):.0f} hypotheses each{chosen}"

    chosen = {
        "system": settings.model_dump(mode="json", include={"rescore", "source", "side_weights", "context_words"}),
        "decode": system.decode,
        **({"rate": exp.settings.rate} if system.side or isinstance(system.method, ReadsRate) else {}),
        **({"score": exp.settings.score} if is_tuned else {}),
    }
    return Step(folder_of(system, name), 6 if settings.rescore else 5, build, inputs, chosen)


def _write_classes(exp: Experiment, system: System, result: Dataset, out: Path) -> None:
    """For a model with rate classes: each word of the best path, followed by the class that it was heard in."""
    model = speaking_model(exp, system)[0]
    if model.dictionary.rate_classes and results_column(system) == "lattice":
        lines = {}
        for utterance, lattice in result.items("lattice"):
            arcs = [arc for arc in lattice.best_arcs(system.decode.weights) if lattice.words[arc] > FINISH]
            entries = (model.lexicon.variants[lattice.vocabulary[lattice.words[a]]][lattice.variants[a]] for a in arcs)
            lines[utterance.id] = [field for entry in entries for pair in entry.classed_words() for field in pair]
        write_text(out / "classes.txt", to_text(lines))
