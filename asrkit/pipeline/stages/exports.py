"""Files for other tools, under `export/`. Each is written in the stage that makes its content."""

import contextlib
import gzip
from collections.abc import Mapping, Sequence
from pathlib import Path

from asrkit.acoustic.units import Inventory
from asrkit.base.storage import load_json, open_text, write_text
from asrkit.corpus.columns import EDGES
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.corpus.labels import Interval, file_name, to_mlf, to_trn, write_textgrid
from asrkit.corpus.outputs.nist import ctm_lines, sorted_ctm, write_stm
from asrkit.corpus.outputs.origins import with_origins
from asrkit.corpus.text import fold, read_transcripts
from asrkit.frontend.exchange import write_ark, write_htk
from asrkit.frontend.extraction import features
from asrkit.frontend.pipeline import FeaturePipeline
from asrkit.language.lexicon.entries import SILENCE
from asrkit.pipeline.experiment import Experiment, once
from asrkit.pipeline.stages.data import features_step
from asrkit.pipeline.stages.rate import rate_step
from asrkit.pipeline.stages.recognition import recognised, recognition_step, truth_steps
from asrkit.pipeline.stages.reporting.scoring import FILE, score_step, tuned_weights
from asrkit.pipeline.stages.training import reference, reference_steps
from asrkit.pipeline.steps import Step
from asrkit.rate.labels import RATES
from asrkit.recipe.recipe import System
from asrkit.search.columns import ALIGNMENT, LATTICE, NBEST
from asrkit.search.lattices.nbest import Weights
from asrkit.search.lattices.slf import to_slf
from asrkit.search.lattices.timing import timed_words

_TIERS = ("words", "phones", "states")
_MADE_FROM = {"nbest": NBEST, "trn": None, "slf": LATTICE}


def feature_exports(exp: Experiment, name: str) -> list[Step]:
    return [_features_step(exp, kind, name) for kind in ("ark", "htk") if kind in exp.settings.export]


def alignment_exports(exp: Experiment, name: str) -> list[Step]:
    return [_alignments_step(exp, kind, name) for kind in ("ctm", "mlf", "textgrid") if kind in exp.settings.export]


def result_exports(exp: Experiment, system: System, name: str) -> list[Step]:
    kinds = [kind for kind, needed in _MADE_FROM.items() if needed is None or needed in system.results]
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
        if kind == "mlf":
            _write_mlfs(out, data, model.inventory)
        else:
            _write_ctms(out, data, model.inventory)
        return "words, phones and states"

    inputs = [*reference_steps(exp, name), *([rate_step(exp, name)] if kind == "textgrid" else [])]
    return Step(f"export/{kind}/{name}", 2, build, inputs, {"export": kind})


def _tiers(shard: Shard, inventory: Inventory) -> dict[str, dict[str, list[Interval]]]:
    rows = zip(shard.utterances, shard[ALIGNMENT], shard[EDGES])
    return {u.id: alignment.tiers(inventory, edges, u.words) for u, alignment, edges in rows if alignment}


def _write_mlfs(out: Path, data: Dataset, inventory: Inventory) -> None:
    for number, texts in enumerate(data.map(_mlf_texts, inventory)):
        for tier, text in zip(_TIERS, texts):
            with open_text(out / f"{tier}.mlf", "a") as file:
                file.write(text.removeprefix("#!MLF!#\n") if number else text)


def _mlf_texts(shard: Shard, inventory: Inventory) -> list[str]:
    tiers = _tiers(shard, inventory)
    return [to_mlf({key: own[tier] for key, own in tiers.items()}) for tier in _TIERS]


def _write_ctms(out: Path, data: Dataset, inventory: Inventory) -> None:
    utterances = with_origins(data.utterances, {})
    with contextlib.ExitStack() as stack:
        files = [stack.enter_context(sorted_ctm(out / f"{tier}.ctm")) for tier in _TIERS]
        for texts in data.map(_ctm_texts, inventory):
            for add, own in zip(files, texts):
                for text in own:
                    add(text)
    write_stm(out / "ref.stm", utterances, {u.id: [w for w in u.words if w != SILENCE and fold(w)] for u in utterances})


def _ctm_texts(shard: Shard, inventory: Inventory) -> list[list[str]]:
    """For each tier, each utterance's lines."""
    tiers = _tiers(shard, inventory)
    aligned = [utterance for utterance in with_origins(shard.utterances, {}) if utterance.id in tiers]
    return [[ctm_lines(utterance, tiers[utterance.id][tier]) for utterance in aligned] for tier in _TIERS]


def _textgrids(shard: Shard, inventory: Inventory, out: Path) -> int:
    columns = zip(shard.utterances, shard[ALIGNMENT], shard[EDGES], shard[RATES])
    rows = [(each, alignment, edges, rates) for each, alignment, edges, rates in columns if alignment and rates]
    for utterance, alignment, edges, rates in rows:
        tiers = {**alignment.tiers(inventory, edges, utterance.words), "rate": rates.tier()}
        write_textgrid(out / file_name(utterance.id, ".TextGrid"), tiers, float(edges[-1]))
    return len(rows)


@once
def _results_step(exp: Experiment, kind: str, system: System, name: str) -> Step:
    def build(out: Path) -> str:
        data = recognised(exp, system, name)
        if kind == "slf":
            return f"{data.sum(_lattices, tuned_weights(exp, system), out)} lattices"
        if kind == "trn":
            _write_for_sclite(out, data, exp.path / score_step(exp, system).name, name)
        else:
            with open_text(out / "nbest.txt") as file:
                file.writelines(nbest.to_text(utterance.id) for utterance, nbest in data.items(NBEST))
        return f"{len(data.utterances)} utterances"

    inputs = [recognition_step(exp, system, name)]
    settings: dict[str, object] = {"export": kind}
    if kind == "trn":
        inputs.append(score_step(exp, system))
    if kind == "slf":
        inputs += [recognition_step(exp, system, "dev"), *truth_steps(exp, system, "dev")]
        settings["score"] = exp.settings.score
    return Step(f"export/{kind}/{system.name}/{name}", 5, build, inputs, settings)


def _write_for_sclite(out: Path, data: Dataset, scored: Path, name: str) -> None:
    truth, hypotheses = (read_transcripts(scored / f"{name}.{text}.txt") for text in ("ref", "hyp"))
    write_text(out / "ref.trn", to_trn(truth))
    write_text(out / "hyp.trn", to_trn(hypotheses))
    write_stm(out / "ref.stm", with_origins(data.utterances, {}), truth)
    if LATTICE not in data.columns:  # a recogniser that returns only words
        return
    tuned = load_json(scored / FILE, "scores")["weights"]
    with sorted_ctm(out / "hyp.ctm") as add:
        for text in data.sum(_hypothesis_ctms, hypotheses, Weights(tuned["lm_weight"], tuned["penalty"])):
            add(text)


def _hypothesis_ctms(shard: Shard, hypotheses: Mapping[str, Sequence[str]], weights: Weights) -> list[str]:
    rows = zip(with_origins(shard.utterances, {}), shard[LATTICE])
    return [ctm_lines(u, timed_words(lattice, hypotheses[u.id], weights)) for u, lattice in rows if u.id in hypotheses]


def _lattices(shard: Shard, weights: Weights, out: Path) -> int:
    for utterance, lattice in zip(shard.utterances, shard[LATTICE]):
        text = to_slf(lattice, utterance.id, weights)
        (out / file_name(utterance.id, ".slf.gz")).write_bytes(gzip.compress(text.encode(), 1, mtime=0))
    return len(shard.utterances)
