"""A trained system applied to a user's own files. It needs the experiment's folder, but not its corpus."""

import contextlib
import functools
import itertools
import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.base.notes import Notes
from asrkit.base.storage import load_json
from asrkit.corpus.audio import Audio, AudioError
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.corpus.labels import Interval
from asrkit.corpus.reading import SHORTEST_S, rewrite
from asrkit.corpus.text import fold
from asrkit.corpus.utterance import Utterance
from asrkit.frontend.cutting import pieces
from asrkit.frontend.extraction import extract, features
from asrkit.language.lexicon import Lexicon, spelled_out
from asrkit.pipeline import parallel
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.folders import folder_of, side_weight
from asrkit.pipeline.recognise import recognise, results_column, signal_stream, speaking_model, with_side
from asrkit.pipeline.steps import read_stamp
from asrkit.rate.lexical import local_rate
from asrkit.recipe.recipe import System
from asrkit.recipe.settings import ClusterSettings
from asrkit.search.alignment import force, transcript_graph
from asrkit.search.confidence import with_confidence
from asrkit.search.nbest import Weights
from asrkit.training.aligning import align
from asrkit.training.passes import words_array

logger = logging.getLogger(__name__)
LONGEST_S = 4 * 3600.0


@dataclass(frozen=True)
class Transcript:
    """What was said in a recording, and when. Times are seconds from its start."""

    duration_s: float
    words: list[Interval]
    """Each with a confidence from 0 to 1."""
    phones: list[Interval]
    rate: list[Interval]
    """For each word: phones per second over it and its neighbours."""

    @property
    def text(self) -> str:
        return " ".join(word.label for word in self.words)

    @property
    def tiers(self) -> dict[str, list[Interval]]:
        confidence = [word._replace(label=f"{word.confidence:.2f}") for word in self.words]
        return {"words": self.words, "phones": self.phones, "rate": self.rate, "confidence": confidence}


class TrainedSystem:
    """One system of an experiment: by default the best on dev among those that need no oracle."""

    def __init__(self, exp: str | os.PathLike[str], system: str | None = None, *, jobs: int | None = None) -> None:
        self._exp, self._jobs = Experiment.open(Path(exp)), jobs
        self._system = self._exp.recipe.select([system])[0] if system else self._best()
        if self._system.is_oracle:
            raise AsrkitError(f"{system} is an oracle, which needs to be told the truth; choose another --system.")
        self.name = self._system.name
        self._exp.keep = 1 + len(self._system.passes_before())

    def transcribe(self, audio: str | os.PathLike[str], *, channel: int = 0) -> Transcript:
        """Recognise a recording."""
        return self._process(Audio(os.fspath(audio), channel=channel), None)

    def align(self, audio: str | os.PathLike[str], text: str, *, channel: int = 0) -> Transcript:
        """Find the times of the words of `text` in a recording."""
        return self._process(Audio(os.fspath(audio), channel=channel), text.split())

    def _best(self) -> System:
        exp = self._exp
        trained = [s for s in exp.recipe.systems.values() if (exp.path / "models" / s.name / "model.npz").exists()]
        usable = [s for s in trained if not s.is_oracle and s.searcher.decode.grammar in ("lm", "word_loop")]
        if not usable:
            raise AsrkitError(f"{exp.path} has no trained system for free speech; run its recipe, or name a --system.")

        def errors(system: System) -> float:
            return (
                sum(sum(row[1:4]) for row in scores["sets"]["dev"].values())
                if (scores := self._scores(system))
                else np.inf
            )

        return min(reversed([s for s in usable if not s.side or self._scores(s)] or usable), key=errors)

    def _scores(self, system: System) -> dict[str, Any] | None:
        path = self._exp.path / "score" / system.name / "scores.json"
        return load_json(path, "scores") if path.exists() else None

    def _weights(self, system: System) -> Weights:
        scores = self._scores(system)
        return Weights(*(scores["weights"][key] for key in Weights._fields)) if scores else system.decode.weights

    @contextlib.contextmanager
    def _features(self, audio: Audio) -> Iterator[tuple[Dataset, float]]:
        duration_s, rate, _ = audio.probe()
        if not SHORTEST_S <= duration_s <= LONGEST_S:
            raise AudioError(f"{audio.source} lasts {duration_s:.3f} s; use recordings of {SHORTEST_S} s to 4 hours.")
        settings = self._exp.model(self._system).pipeline.settings
        if rate < settings.sample_rate:
            logger.warning(
                "%s is upsampled from %d to %d Hz, which costs accuracy", audio.source, rate, settings.sample_rate
            )
        parts = pieces(Utterance("recording", "speaker", (), audio, duration_s), settings.sample_rate)
        with parallel.executor(ClusterSettings(), self._jobs if len(parts) > 1 else 1) as executor:
            yield extract(Dataset.of(parts, executor=executor), settings), duration_s

    def _recognised(self, plain: Dataset) -> Dataset:
        data, stream = plain, functools.partial(signal_stream, self._exp, plain)
        for system in [*reversed(self._system.passes_before()), self._system]:
            is_tuned = (self._exp.path / folder_of(system, "dev") / "weights.json").exists()
            weight = side_weight(self._exp, system) if is_tuned else system.settings.side_weights[0]
            data = recognise(self._exp, system, data, stream, weight, Notes())
        return data

    def _process(self, audio: Audio, text: Sequence[str] | None) -> Transcript:
        exp, system = self._exp, self._system
        with self._features(audio) as (plain, duration_s):
            data, weights = self._recognised(plain), self._weights(system)
            data = with_side(exp, system, data, functools.partial(signal_stream, exp, plain))
            model = speaking_model(exp, system)[0]
            if text is None:
                data = data.derive(_best_words, results_column(system), weights)
                found = _piecewise(align(data, model, exp.settings.align), model)
            else:
                words = rewrite(text, exp.settings.corpus)
                found = self._forced(data, self._knowing(model, words), words, audio)
            scored = []
            for piece, lattice in data.items("lattice"):
                start, end = piece.audio.start_s, piece.audio.start_s + piece.duration_s
                inside = [word for word in found["words"] if start <= (word.start_s + word.end_s) / 2 < end]
                scored += with_confidence(inside, lattice, weights, start)
        return Transcript(duration_s, scored, found["phones"], local_rate(scored, found["phones"]))

    def _knowing(self, model: Model, words: Sequence[str]) -> Model:
        lexicon = self._exp.lexicon()
        model = model.with_words(words, lexicon)
        if (read_stamp(self._exp.path / "lang") or {}).get("settings", {}).get("letters"):
            spelled = spelled_out(word for word in words if not model.lexicon.find(word)).entries
            model = model.with_words(words, Lexicon(e for e in spelled if set(e.phones) <= set(lexicon.phones)))
        if unknown := sorted({word for word in words if fold(word) and not model.lexicon.find(word)}):
            logger.warning(
                "%d words are not in the lexicon and are aligned as noise: %s", len(unknown), " ".join(unknown[:20])
            )
        return model

    def _forced(self, data: Dataset, model: Model, words: Sequence[str], audio: Audio) -> dict[str, list[Interval]]:
        """One search over the frames of all pieces, so no word has to be assigned to a piece first."""
        x = np.concatenate([each for shard in data.shards for each in features(shard, model.pipeline)])
        side = np.concatenate([each for _, each in data.items("side")]) if model.side else None
        times = [piece.audio.start_s + edges for piece, edges in data.items("edges")]
        edges = np.concatenate([times[0][:1], *(each[1:] for each in times)])
        graph = transcript_graph(model, model.dictionary.word_ids(words))
        aligned = force(model, graph, model.emissions.cache(x, side), self._exp.settings.align)
        if not aligned.found:
            raise AudioError(f"{audio.source} cannot be aligned: {aligned.failure}.")
        return aligned.alignment(model).tiers(model.inventory, edges, words)


def _best_words(shard: Shard, column: str, weights: Weights) -> Mapping[str, list[Array]]:
    return {"hypothesis": [words_array(result.best(weights)) for result in shard[column]]}


def _piecewise(data: Dataset, model: Model) -> dict[str, list[Interval]]:
    found: dict[str, list[Interval]] = {"words": [], "phones": []}
    for shard in data.shards:
        for piece, alignment, edges, words in zip(
            shard.utterances, shard["alignment"], shard["edges"], shard["hypothesis"]
        ):
            if alignment:
                tiers = alignment.tiers(model.inventory, piece.audio.start_s + edges)
            else:  # the search ended inside a word; spread what it did hear over the piece
                times = piece.audio.start_s + np.linspace(0, edges[-1], len(words) + 1)
                spans = itertools.pairwise(times.tolist())
                tiers = {"words": [Interval(a, b, word) for (a, b), word in zip(spans, words.tolist())], "phones": []}
            for name, tier in found.items():
                tier += tiers[name]
    return found
