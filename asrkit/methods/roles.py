"""The roles that a method can take, by listing them among its base classes.

Five bring a function to write: `Trains`, `Prepares`, `Decodes`, `ScoresHypotheses` and `Transcribes`. The
others tell the pipeline where the method stands among its neighbours.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array
from asrkit.base.notes import Notes
from asrkit.corpus.cutting import LONGEST_PIECE_S
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.labels import Interval
from asrkit.corpus.utterance import Utterance
from asrkit.methods.tasks import Recognition, Training
from asrkit.search.alignment import Alignment
from asrkit.search.decoding.recogniser import Recogniser


class Neutral:
    """What a method does in the roles that it has not taken: nothing."""

    def train(self, task: Training) -> Model:
        return task.parent

    def prepare(self, task: Recognition) -> Dataset:
        return task.data

    def score(self, model: Model, alignment: Alignment) -> float:
        return 0.0

    def score_all(self, model: Model, alignments: Sequence[Alignment]) -> list[float]:
        """`score` for each of an utterance's stretches. Override it if they are cheaper together."""
        return [self.score(model, alignment) for alignment in alignments]

    def score_with_stream(
        self, model: Model, alignments: Sequence[Alignment], frames: Sequence[range], stream: Array, edges: Array
    ) -> list[float]:
        """In place of `score_all`, for a method that `listens_to` a stream.

        `stream` has a value for each frame of the utterance, and `edges` their times. `frames` are each alignment's.
        """
        return self.score_all(model, alignments)


class Role(Neutral, ABC):
    """What the roles have in common. The pipeline asks for one with `isinstance`."""


class Trains(Role):
    """Passes over the training set, which comes with the parent's features and alignments."""

    @abstractmethod
    def train(self, task: Training) -> Model:
        """The system's model."""


class Prepares(Role):
    """Changes the frames or the speaker transforms before its system decodes."""

    @abstractmethod
    def prepare(self, task: Recognition) -> Dataset:
        """The data with new `cepstra` and `edges`, or a new `transform`."""


class PreparesAfterAPass(Prepares):
    """Prepares from the words that an earlier system heard."""


class Decodes(Role):
    """Runs the search itself, as with a model of its own for each speaker."""

    @abstractmethod
    def decode(self, data: Dataset, recogniser: Recogniser, notes: Notes) -> Dataset:
        """The data, which has no transcripts, with `lattice`, `nbest` and `hypothesis`."""


class ScoresHypotheses(Role):
    """Adds a score of its own when lists are rescored."""

    @abstractmethod
    def score(self, model: Model, alignment: Alignment) -> float:
        """A log score for an aligned hypothesis, or a stretch of one. Its weight is tuned on dev."""


class StartsFlat(Role):
    """Has no parent."""


class Transcribes(StartsFlat):
    """Is a whole recogniser, from audio to words. Its system has no HMM, lexicon or LM, and is not trained."""

    @abstractmethod
    def transcribe(self, utterances: Sequence[Utterance]) -> Sequence[str]:
        """What is said in each, as plain text. They are up to 15 minutes of speech; other calls may run meanwhile.

        Their transcripts and true tempos are withheld, unless the method's `is_oracle` says that it reads them.
        """

    def timed_words(self, utterances: Sequence[Utterance]) -> Sequence[Sequence[Interval]] | None:
        """For `asrkit transcribe`: the same words with confidences, in seconds from each utterance's start."""
        return None

    def longest_piece_s(self) -> float:
        """`asrkit transcribe` cuts a recording into pieces of at most this length."""
        return LONGEST_PIECE_S

    def count_parameters(self) -> int | None:
        """The recogniser's size, for the report."""
        return None

    def files(self) -> Sequence[Path]:
        """Files that it reads, other than its settings of type `Path`. A change to one rebuilds its results."""
        return ()


class MakesFeatures(Role):
    """Its model's features owe nothing to its ancestors' speaker transforms."""


class Baseline(Role):
    """Is independent of rate, so it is trained in stage 2 and not in stage 4."""


class Neural(Role):
    """Needs the extra `neural`. A run checks for it before any work, and `./run.sh` installs it."""


class ReadsRate(Role):
    """Reads the recipe's `rate` block other than through a stream, so a change there rebuilds it."""
