"""One system of a stored experiment, as an aligner and as a recogniser. It needs the folder, but not its corpus."""

import functools
import itertools
import logging
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from asrkit.align.model import AlignerModel
from asrkit.base.errors import AsrkitError
from asrkit.base.storage import load_json
from asrkit.pipeline.aligners import aligner_model
from asrkit.pipeline.experiment import Experiment
from asrkit.recipe.system import System
from asrkit.scoring.rows import ScoreRow
from asrkit.search.lattices.nbest import Weights
from asrkit.tools.experiments.transcriber import Transcriber
from asrkit.tools.experiments.word_transcriber import WordTranscriber

logger = logging.getLogger(__name__)


class StoredSystem:
    """The system that is named, or else the best on dev among those that need no oracle."""

    def __init__(self, path: Path, name: str | None, trust_code: bool) -> None:
        self._exp = Experiment.open(path, trust_code=trust_code)
        self._exp.refuse_if_pooled()
        self._system = self._exp.recipe.select([name])[0] if name else self._best_on_dev()
        self._is_named = bool(name)
        if self._system.is_oracle:
            raise AsrkitError(f"{name} is an oracle, which needs to be told the truth; choose another --system.")
        self.name = self._system.name

    def aligner_model(self) -> AlignerModel:
        """A system with no HMM cannot align. If it was only the default, the best that has one does."""
        candidates = [self._system] if self._is_named else itertools.chain([self._system], self._usable())
        system = self._best_of(each for each in candidates if each.has_hmm)
        if system is None:
            raise AsrkitError(f"{self.name} only recognises, and cannot align a transcript; use a system with an HMM.")
        return aligner_model(self._exp, system)

    @functools.cached_property
    def transcriber(self) -> Transcriber | WordTranscriber:
        if not self._system.has_hmm:
            return WordTranscriber(self._system)
        scores = self._scores(self.name)
        tuned = scores and Weights(*(scores["weights"][key] for key in Weights._fields))
        return Transcriber(self._exp, self._system, tuned or self._system.decode.weights)

    def _best_on_dev(self) -> System:
        best = self._best_of(self._usable())
        if best is None:
            path = self._exp.path
            raise AsrkitError(f"{path} has no trained system for free speech; run its recipe, or name a --system.")
        return best

    def _usable(self) -> Iterator[System]:
        """The systems for free speech that need no oracle, and that a run has trained or else scored.

        The best on dev comes first; of those that tie, or were never scored, the last in the recipe. Each is loaded
        only when its turn comes, so that the code of the others is never run.
        """
        exp = self._exp
        last_first = exp.recipe.names[::-1]
        for name in sorted(last_first, key=self._dev_errors):
            is_trained = (exp.path / "models" / name / "model.npz").exists()
            if not is_trained and self._scores(name) is None:
                continue
            try:
                [system] = exp.recipe.select([name])
            except AsrkitError as error:
                logger.warning("The best system is chosen without %s. %s", name, error)
                continue
            is_free = not system.is_oracle and system.searcher.decode.grammar in ("lm", "word_loop")
            if is_free and (is_trained or not system.has_hmm):
                yield system

    def _best_of(self, usable: Iterable[System]) -> System | None:
        """A system that reads a side stream comes last unless it was scored, since its stream may not be ready."""
        unfinished = None
        for system in usable:
            if not system.side or self._dev_errors(system.name) < math.inf:
                return system
            unfinished = unfinished or system
        return unfinished

    def _dev_errors(self, name: str) -> float:
        scores = self._scores(name)
        if scores is None:
            return math.inf
        return sum(ScoreRow(*row).errors for row in scores["sets"]["dev"].values())

    def _scores(self, name: str) -> dict[str, Any] | None:
        path = self._exp.path / "score" / name / "scores.json"
        return load_json(path, "scores") if path.exists() else None
