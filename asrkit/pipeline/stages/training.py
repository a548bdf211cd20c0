"""Stages 2 to 4: models, their forced alignments, and the rate labels between them."""

import csv
from dataclasses import replace
from pathlib import Path

from asrkit.acoustic.model import Model
from asrkit.corpus.dataset import Dataset
from asrkit.frontend.extraction import with_features, with_transforms
from asrkit.methods.base import Training
from asrkit.methods.passes import adapt
from asrkit.pipeline.experiment import Experiment, once
from asrkit.pipeline.recipe import System
from asrkit.pipeline.stages.data import features_step, require_most, write_reasons
from asrkit.pipeline.stages.language import lexicon_step
from asrkit.pipeline.steps import Step
from asrkit.rate import streams
from asrkit.training.aligning import align, failures


@once
def model_step(exp: Experiment, system: System) -> Step:
    method, parent = system.method, system.parent
    others = {"": parent} if parent else {}
    others.update({name: exp.recipe.systems[name] for name in method.uses()})
    inputs = [lexicon_step(exp), features_step(exp, "train"), *(model_step(exp, s) for s in others.values())]
    if method.reads_data:
        inputs += [alignment_step(exp, parent, "train")] if parent else []
        inputs += [stream_step(exp, system.side, "train")] if system.side else []

    def build(out: Path) -> str:
        models = {role: exp.model(other) for role, other in others.items()}
        data = exp.dataset("train", *(step.name for step in inputs if step.name.endswith("/train")))
        if parent and method.reads_data:
            data = with_features(with_transforms(data, models[""].speakers), models[""].pipeline)
        settings = exp.settings
        task = Training(data, exp.lexicon(), settings.features, settings.align, settings.rate, models)
        model = replace(method.train(task), side=system.side)
        model.save(out / "model.npz")
        task.notes.save(out)
        return f"{model.emissions.pdfs} states, {len(model.emissions.means)} Gaussians, {model.parameters} parameters"

    settings = {"system": {"method": method.name, **method.model_dump(mode="json")}, "align": exp.settings.align}
    if method.reads_rate:
        settings["rate"] = exp.settings.rate
    return Step(f"models/{system.name}", 4 if method.rate_aware else 2, build, inputs, settings)


@once
def alignment_step(exp: Experiment, system: System, name: str) -> Step:
    """The forced alignment of a set's reference transcripts."""
    inputs = [model_step(exp, system), features_step(exp, name)]
    inputs += [stream_step(exp, system.side, name)] if system.side else []

    def build(out: Path) -> str:
        data = exp.dataset(name, *(step.name for step in inputs[1:]))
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


def reference_step(exp: Experiment, name: str) -> Step:
    return alignment_step(exp, exp.recipe.rate_system, name)


def reference(exp: Experiment, name: str) -> tuple[Dataset, Model]:
    """A set with the alignment that rates are counted in, and the model that made it."""
    return exp.dataset(name, f"features/{name}", reference_step(exp, name).name), exp.model(exp.recipe.rate_system)


@once
def stream_step(exp: Experiment, stream: str, name: str) -> Step:
    """A side stream from the reference transcript or from the signal."""
    settings = exp.settings.rate
    inputs = [reference_step(exp, name) if streams.is_lexical(stream) else features_step(exp, name)]

    def build(out: Path) -> str:
        if streams.is_lexical(stream):
            data, model = reference(exp, name)
            data = data.derive(streams.lexical_stream, stream, model, settings, into=out)
        else:
            data = signal_stream(exp, exp.dataset(name, f"features/{name}"), stream, into=out)
        totals = [(side.sum(), len(side)) for _, side in data.items("side")]
        return f"mean {sum(total for total, _ in totals) / sum(count for _, count in totals):.2f}"

    inputs += [model_step(exp, exp.recipe.rate_system), features_step(exp, name)] * streams.is_lexical(stream)
    return Step(f"streams/{stream}/{name}", 3, build, inputs, {"stream": stream, "rate": settings})


def signal_stream(exp: Experiment, data: Dataset, stream: str, *, into: Path | None = None) -> Dataset:
    return data.derive(streams.signal_stream, stream, exp.settings.features, exp.settings.rate, into=into)


@once
def rate_step(exp: Experiment, name: str) -> Step:
    """Tables of rate for each utterance and each word."""
    inputs = [reference_step(exp, name), stream_step(exp, "state_rate", name)]
    inputs += [model_step(exp, exp.recipe.rate_system), features_step(exp, name)]

    def build(out: Path) -> str:
        from asrkit.rate.lexical import utterance_rate
        data, model = reference(exp, name)
        rows = []
        for shard in data.shards:
            for u, a, e in zip(shard.utterances, shard["alignment"], shard["edges"]):
                if a:
                    rows.append([u.id, *(utterance_rate(a, model.inventory, e, exp.settings.rate.counts(m, model)) for m in streams.LEXICAL[1:])])
        with (out / "utterances.tsv").open("w") as file:
            csv.writer(file, delimiter="\t").writerows(rows)
        return ""

    return Step(f"rate/{name}", 3, build, inputs, {"rate": exp.settings.rate})
