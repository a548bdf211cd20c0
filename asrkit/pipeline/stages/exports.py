"""Files for other tools, under `export/`. Each is written in the stage that makes its content."""

import gzip
import itertools
from pathlib import Path

from asrkit.acoustic.units import Inventory
from asrkit.base.storage import write_text
from asrkit.corpus.dataset import Shard
from asrkit.corpus.labels import file_name, to_ctm, to_mlf, to_trn, write_textgrid
from asrkit.corpus.text import read_transcripts
from asrkit.frontend.exchange import write_ark, write_htk
from asrkit.frontend.extraction import features
from asrkit.frontend.pipeline import FeaturePipeline
from asrkit.pipeline.experiment import Experiment, once
from asrkit.pipeline.stages.data import features_step
from asrkit.pipeline.stages.rate import rate_step
from asrkit.pipeline.stages.recognition import recognised, recognition_step
from asrkit.pipeline.stages.scoring import score_step
from asrkit.pipeline.stages.training import reference, reference_steps
from asrkit.pipeline.steps import Step
from asrkit.recipe.recipe import System
from asrkit.search.nbest import Weights
from asrkit.search.slf import to_slf

_TIERS = ("words", "phones", "states")


def feature_exports(exp: Experiment, name: str) -> list[Step]:
    return [_features_step(exp, kind, name) for kind in ("ark", "htk") if kind in exp.settings.export]


def alignment_exports(exp: Experiment, name: str) -> list[Step]:
    return [_alignments_step(exp, kind, name) for kind in ("ctm", "mlf", "textgrid") if kind in exp.settings.export]


def result_exports(exp: Experiment, system: System, name: str) -> list[Step]:
    kinds = ["nbest", "trn"] + ["slf"] * (system.settings.rescore != "nbest")
    return [_results_step(exp, kind, system, name) for kind in kinds if kind in exp.settings.export]


@once
def _features_step(exp: Experiment, kind: str, name: str) -> Step:
    def build(out: Path) -> str:
        data, pipeline = exp.dataset(name, f"features/{name}"), FeaturePipeline(exp.settings.features)
        pairs = ((u, x) for shard in data.shards for u, x in zip(shard.utterances, features(shard, pipeline)))
        if kind == "ark":
            write_ark(out, exp.path / "export" / kind / name, ((u.id, x) for u, x in pairs))
        for utterance, x in pairs if kind == "htk" else ():
            write_htk(out / file_name(utterance.id, ".htk"), x, utterance.shift_ms or pipeline.settings.shift_ms)
        return f"{len(data.utterances)} utterances"

    return Step(f"export/{kind}/{name}", 1, build, [features_step(exp, name)], {"export": kind})


@once
def _alignments_step(exp: Experiment, kind: str, name: str) -> Step:
    def build(out: Path) -> str:
        data, model = reference(exp, name)
        if kind == "textgrid":
            return f"{exp.attach(data, f'rate/{name}').sum(_textgrids, model.inventory, out)} TextGrids"
        for number, texts in enumerate(data.map(_label_texts, model.inventory, kind)):
            for tier, text in zip(_TIERS, texts):
                with (out / f"{tier}.{kind}").open("a", encoding="utf-8") as file:
                    file.write(text.removeprefix("#!MLF!#\n") if number else text)
        return "words, phones and states"

    inputs = [*reference_steps(exp, name), *([rate_step(exp, name)] if kind == "textgrid" else [])]
    return Step(f"export/{kind}/{name}", 2, build, inputs, {"export": kind})


def _label_texts(shard: Shard, inventory: Inventory, kind: str) -> list[str]:
    rows = zip(shard.utterances, shard["alignment"], shard["edges"])
    tiers = {u.id: alignment.tiers(inventory, edges, u.words) for u, alignment, edges in rows if alignment}
    by_tier = [{key: own[tier] for key, own in tiers.items()} for tier in _TIERS]
    return [to_mlf(each) if kind == "mlf" else "".join(itertools.starmap(to_ctm, each.items())) for each in by_tier]


def _textgrids(shard: Shard, inventory: Inventory, out: Path) -> int:
    rows = [row for row in zip(shard.utterances, shard["alignment"], shard["edges"], shard["rates"]) if row[1]]
    for utterance, alignment, edges, rates in rows:
        tiers = {**alignment.tiers(inventory, edges, utterance.words), "rate": rates.tier()}
        write_textgrid(out / file_name(utterance.id, ".TextGrid"), tiers, float(edges[-1]))
    return len(rows)


@once
def _results_step(exp: Experiment, kind: str, system: System, name: str) -> Step:
    def build(out: Path) -> str:
        data = recognised(exp, system, name)
        if kind == "slf":
            return f"{data.sum(_lattices, system.decode.weights, out)} lattices"
        if kind == "trn":
            for text in ("ref", "hyp"):
                write_text(out / f"{text}.trn", to_trn(read_transcripts(exp.path / source.name / f"{name}.{text}.txt")))
        else:
            with (out / "nbest.txt").open("w", encoding="utf-8") as file:
                file.writelines(nbest.to_text(utterance.id) for utterance, nbest in data.items("nbest"))
        return f"{len(data.utterances)} utterances"

    source = score_step(exp, system) if kind == "trn" else recognition_step(exp, system, name)
    inputs = [source, recognition_step(exp, system, name)]
    return Step(f"export/{kind}/{system.name}/{name}", 5, build, inputs, {"export": kind})


def _lattices(shard: Shard, weights: Weights, out: Path) -> int:
    for utterance, lattice in zip(shard.utterances, shard["lattice"]):
        text = to_slf(lattice, utterance.id, weights)
        (out / file_name(utterance.id, ".slf.gz")).write_bytes(gzip.compress(text.encode(), 1, mtime=0))
    return len(shard.utterances)
