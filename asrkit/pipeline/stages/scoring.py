"""Stage 7, first half: each system's weights are chosen on dev, and its errors counted on every set."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from asrkit.base.storage import save_json, write_text
from asrkit.corpus.dataset import Shard
from asrkit.corpus.labels import to_text
from asrkit.language.lexicon import FILLER_PHONES, Lexicon, split_multiwords
from asrkit.pipeline.experiment import Experiment, once
from asrkit.pipeline.folders import side_weight
from asrkit.pipeline.recognise import results_column
from asrkit.pipeline.stages.data import evaluation_sets
from asrkit.pipeline.stages.language import lexicon_step
from asrkit.pipeline.stages.recognition import recognised, recognition_step, references, truth_steps
from asrkit.pipeline.stages.training import model_step
from asrkit.pipeline.steps import Step
from asrkit.recipe.recipe import System
from asrkit.scoring.errors import Errors, count_errors, score_transcripts, tokens
from asrkit.scoring.tuning import fewest_errors, tune
from asrkit.search.nbest import Weights

FILE = "scores.json"


def sets_of(exp: Experiment, system: System) -> list[str]:
    sets = evaluation_sets(exp, tempo=system.settings.tempo)
    return [name for name in sets if system.settings.test or name.startswith("dev")]


@once
def score_step(exp: Experiment, system: System) -> Step:
    settings, column, sets = exp.settings.score, results_column(system), sets_of(exp, system)
    in_phones = system.searcher.decode.grammar == "phones"
    if in_phones:
        settings = settings.for_phones

    def build(out: Path) -> str:
        dev = recognised(exp, system, "dev")
        weights, _ = tune(dev, column, references(exp, system, "dev"), settings, extra=system.has_score)
        scores: dict[str, Any] = {}
        for name in sets:
            truth, data = references(exp, system, name), recognised(exp, system, name)
            rows = data.sum(_hypotheses, column, weights, truth, settings.characters)
            hypotheses = {key: words for key, words, _ in sorted(rows)}
            write_text(out / f"{name}.hyp.txt", to_text(hypotheses))
            write_text(out / f"{name}.ref.txt", to_text(dict(sorted(truth.items()))))
            errors = score_transcripts(truth, hypotheses, characters=settings.characters)
            phones = errors if in_phones else _phone_errors(truth, hypotheses, exp.lexicon())
            scores[name] = {key: [*errors[key], phones[key].words, phones[key].errors, best] for key, _, best in rows}
        model = exp.model(system)
        record = {
            "unit": "phone" if in_phones else "character" if settings.characters else "word",
            "weights": {**weights._asdict(), "side_weight": side_weight(exp, system)},
            "size": {
                "parameters": model.parameters,
                "states": model.emissions.pdfs,
                "gaussians": len(model.emissions.means),
            },
            "sets": scores,
        }
        save_json(out / FILE, "scores", record)
        rates = (
            f"{name} {Errors.total(Errors(*row[:4]) for row in own.values()).rate:.2f}%" for name, own in scores.items()
        )
        return f"{', '.join(rates)} at LM weight {weights.lm_weight:g}, penalty {weights.penalty:g}"

    inputs = [model_step(exp, system), lexicon_step(exp)]
    for earlier in [system, *system.passes_before()]:
        inputs += [recognition_step(exp, earlier, name) for name in sets]
    inputs += [step for name in sets for step in truth_steps(exp, system, name)]
    return Step(f"score/{system.name}", 7, build, inputs, {"score": settings})


def _hypotheses(
    shard: Shard, column: str, weights: Weights, truth: Mapping[str, Sequence[str]], characters: bool
) -> list[tuple[str, list[str], int]]:
    """For each utterance: its id, its best words, and the fewest errors of any entry in its N-best list."""
    rows = []
    for utterance, result, nbest in zip(shard.utterances, shard[column], shard["nbest"]):
        if utterance.id in truth:
            reference = tokens(truth[utterance.id], characters=characters)
            fewest = fewest_errors(reference, nbest, characters)
            rows.append((utterance.id, split_multiwords(result.best(weights)), fewest))
    return rows


def _phone_errors(
    truth: Mapping[str, Sequence[str]], hypotheses: Mapping[str, Sequence[str]], lexicon: Lexicon
) -> dict[str, Errors]:
    """Both sides spelled by each word's first variant; a word outside the lexicon is one wrong phone."""

    def phones(words: Sequence[str]) -> list[str]:
        found = (lexicon.find(word) for word in words if tokens([word]))
        return [phone for word in found for phone in (lexicon.variants[word][0].phones if word else FILLER_PHONES[1:])]

    return {key: count_errors(phones(words), phones(hypotheses[key])) for key, words in truth.items()}
