"""Stages 2 to 4: models, their forced alignments, and the rate labels between them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from asrkit.acoustic.model import Model
from asrkit.corpus.columns import SIDE
from asrkit.corpus.dataset import Dataset
from asrkit.frontend.extraction import with_features, with_transforms
from asrkit.methods.baselines.imported import Imported
from asrkit.methods.roles import Baseline, ReadsRate, Trains
from asrkit.methods.tasks import NO_PARENT, Training
from asrkit.pipeline.experiment import Experiment, once
from asrkit.pipeline.recognise import signal_stream
from asrkit.pipeline.stages.data import features_step, require_most, write_reasons
from asrkit.pipeline.stages.language import lexicon_step
from asrkit.pipeline.steps import Step, by_content
from asrkit.rate import learned, streams
from asrkit.recipe.recipe import System
from asrkit.search.aligning import align, failures
from asrkit.training.adaptation import adapt


@once
def model_step(exp: Experiment, system: System) -> Step:
    method, parent = system.method, system.parent
    used = {name: exp.recipe.systems[name] for name in method.uses()}
    models = [parent, *used.values()] if parent else list(used.values())
    cepstra, seed = features_step(exp, "train"), exp.recipe.seed_of(system)
    labels = _training_labels(exp, system) if isinstance(method, Trains) else []

    def build(out: Path) -> str:
        data = exp.dataset("train", *(step.name for step in [cepstra, *labels])).with_transcript_source("reference")
        start = exp.model(parent) if parent else NO_PARENT
        if parent and isinstance(method, Trains):
            data = with_features(with_transforms(data, start.speakers), start.pipeline)
        others = {name: exp.model(other) for name, other in used.items()}
        settings = exp.settings
        task = Training(data, exp.lexicon(), settings.features, settings.align, settings.rate, others, parent=start)
        model = replace(method.train(replace(task, seed=seed)), side=system.side)
        model.save(out / "model.npz")
        task.notes.save(out)
        densities = "a network" if model.network else f"{model.emissions.gaussians} Gaussians"
        return f"{model.emissions.pdfs} states, {densities}, {model.parameters} parameters"

    inputs = [lexicon_step(exp), cepstra, *(model_step(exp, other) for other in models), *labels]
    settings: dict[str, Any] = {
        "system": {"method": method.name, **method.model_dump(mode="json")},
        "align": exp.settings.align,
        "revision": method.revisions(),
    }
    if seed:
        settings["seed"] = seed
    if isinstance(method, ReadsRate) or system.sources:  # a user's method need not say that it does
        settings["rate"] = exp.settings.rate
    files = {**system.sources, **by_content(*(value for _, value in method if isinstance(value, Path)))}
    stage = 2 if isinstance(method, Baseline) else 4
    places = ("system.file", "system.origin") if isinstance(method, Imported) else ()
    is_alone = system.may_have_global_state
    return Step(f"models/{system.name}", stage, build, inputs, settings, files, places=places, is_alone=is_alone)


def _training_labels(exp: Experiment, system: System) -> list[Step]:
    """The parent's alignment of the training set, and the streams that the method reads."""
    steps = [alignment_step(exp, system.parent, "train")] if system.parent else []
    wanted = (system.side, system.method.listens_to())
    return steps + [stream_step(exp, stream, "train") for stream in wanted if stream]


@once
def alignment_step(exp: Experiment, system: System, name: str) -> Step:
    """The forced alignment of a set's reference transcripts."""
    inputs = [model_step(exp, system), features_step(exp, name)]
    if system.side:
        inputs.append(stream_step(exp, system.side, name))

    def build(out: Path) -> str:
        data = exp.dataset(name, *(step.name for step in inputs[1:])).with_transcript_source("reference")
        model = exp.model(system).with_words((w for u in data.utterances for w in u.words), exp.lexicon())
        if name == "train":
            data = with_transforms(data, model.speakers)
        elif model.speakers:
            data = adapt(data, model, model.before_adaptation, exp.settings.align)
        failed = failures(align(data, model, exp.settings.align, into=out))
        aligned = len(data.utterances) - len(failed)
        write_reasons(out / "failed.txt", failed)
        if name == "train":
            require_most(name, "cannot be aligned", failed, aligned, exp.settings.corpus.max_skipped)
        return f"{aligned} utterances aligned" + (f", {len(failed)} listed in failed.txt" if failed else "")

    return Step(f"align/{system.name}/{name}", 2, build, inputs, {"align": exp.settings.align})


def reference_steps(exp: Experiment, name: str) -> list[Step]:
    """The steps that `reference` reads."""
    system = exp.recipe.rate_system
    return [alignment_step(exp, system, name), model_step(exp, system), features_step(exp, name)]


def reference(exp: Experiment, name: str) -> tuple[Dataset, Model]:
    """A set with the alignment that rates are counted in, and the model that made it."""
    system = exp.recipe.rate_system
    return exp.dataset(name, f"features/{name}", f"align/{system.name}/{name}"), exp.model(system)


@once
def stream_step(exp: Experiment, stream: str, name: str) -> Step:
    """A side stream from the reference transcript or from the signal."""
    settings = exp.settings.rate
    inputs = reference_steps(exp, name) if streams.is_lexical(stream) else [features_step(exp, name)]
    if streams.measure_of(stream) == streams.LEARNED:
        inputs.append(regressor_step(exp))
    if streams.unshuffled(stream) != stream:
        inputs = [stream_step(exp, streams.unshuffled(stream), name)]

    def build(out: Path) -> str:
        if streams.unshuffled(stream) != stream:
            data = streams.shuffled(exp.dataset(name, inputs[0].name), into=out)
        elif streams.is_lexical(stream):
            data, model = reference(exp, name)
            data = data.derive(streams.lexical_stream, stream, model, settings, into=out)
        else:
            data = signal_stream(exp, exp.dataset(name, f"features/{name}"), stream, into=out)
        totals = [(side.sum(), len(side)) for _, side in data.items(SIDE)]
        return f"mean {sum(total for total, _ in totals) / sum(count for _, count in totals):.2f}"

    return Step(f"streams/{stream}/{name}", 3, build, inputs, {"stream": stream, "rate": settings})


@once
def regressor_step(exp: Experiment) -> Step:
    def build(out: Path) -> str:
        regressor = learned.fit(reference(exp, "train")[0], exp.settings.features.shift_ms)
        regressor.save(out / "regressor.npz")
        return f"{sum(layer.size for layer in regressor.layers)} weights for the learned rate"

    return Step("regressor", 3, build, reference_steps(exp, "train"))
