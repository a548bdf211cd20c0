"""Stage 5 for a system with no HMM: its method hears the audio, and its words are kept as lists of one entry."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from asrkit.base.storage import load_json, save_json
from asrkit.corpus.columns import HYPOTHESIS
from asrkit.corpus.dataset import Columns, Shard
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.folders import folder_of
from asrkit.pipeline.stages.data import data_step
from asrkit.pipeline.steps import Step, by_content, by_size_and_time, content_digest
from asrkit.pipeline.words_only import as_seen_by, heard, recogniser_of
from asrkit.recipe.recipe import System
from asrkit.search.columns import NBEST
from asrkit.search.lattices.nbest import NBest

_SIZE = "size.json"


def transcription_step(exp: Experiment, system: System, name: str) -> Step:
    method, recogniser = system.method, recogniser_of(system)

    def build(out: Path) -> str:
        data = as_seen_by(system, exp.dataset(name)).derive(_transcribed, system, into=out)
        save_json(out / _SIZE, "scores", {"parameters": recogniser.count_parameters()})
        return f"{len(data.utterances)} utterances, {sum(len(words) for _, words in data.items(HYPOTHESIS))} words"

    settings: dict[str, Any] = {
        "system": {"method": method.name, **method.model_dump(mode="json")},
        "revision": method.revisions(),
        "oracle": system.is_oracle,
    }
    files = {
        **system.sources,
        **by_content(*(value for _, value in method if isinstance(value, Path))),
        **by_size_and_time(map(str, recogniser.files())),
    }
    content = functools.partial(content_digest, files)
    return Step(
        folder_of(system, name), 5, build, [data_step(exp, name)], settings, files, content=content, is_alone=True
    )


def parameters_of(exp: Experiment, system: System) -> int | None:
    """The recogniser's size, if its method gave one."""
    parameters: int | None = load_json(exp.path / folder_of(system, "dev") / _SIZE, "scores")["parameters"]
    return parameters


def _transcribed(shard: Shard, system: System) -> Columns:
    hypotheses = [np.array(words, str) for words in heard(system, shard.utterances)]
    no_scores = [np.zeros(1)] * 4
    lists = [NBest(words, np.arange(len(words)), np.array([len(words)]), *no_scores) for words in hypotheses]
    return {HYPOTHESIS: hypotheses, NBEST: lists}
