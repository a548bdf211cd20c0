"""Hybrids: a network in place of the parent's Gaussians, trained on the parent's alignments.

The tree, the transitions and the lexicon stay, so all that searches with the parent can search with these.
"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveInt

from asrkit.acoustic.model import Model
from asrkit.acoustic.network import FRAMES_A_STEP, Network
from asrkit.base.errors import AsrkitError
from asrkit.corpus.columns import CEPSTRA, EDGES, FEATURES, PERIODS, SIDE, TRANSFORM
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.frontend.encoder import Encoder
from asrkit.frontend.extraction import features, retimed
from asrkit.frontend.pipeline import FeaturePipeline
from asrkit.methods.base import Method, Training
from asrkit.methods.roles import MakesFeatures, Neural, Trains
from asrkit.rate.streams import StreamName, centres
from asrkit.search.aligning import with_labels
from asrkit.search.columns import LABELS
from asrkit.training import mmi
from asrkit.training.descent import Descent, descend, untrained
from asrkit.training.examples import Examples, steps_in
from asrkit.training.jitter import Jitter

_ALIGNED_EDGES = "aligned_edges"


class _Descending(Method, Trains, Neural):
    """The settings of every method that trains a network."""

    revision = 1

    epochs: float = Field(5, gt=0, le=1000)
    """Passes over the training set."""
    learning_rate: float = Field(0.003, gt=0, le=1)
    """AdamW's, at its peak."""
    dropout: float = Field(0.1, ge=0, lt=1)
    """The share of each layer's outputs that is left out in training."""
    mmi_share: float = Field(0.0, ge=0, le=1)
    """The share of the updates, at the end, that train for lattice-free MMI in place of cross-entropy."""
    bfloat16: bool = False
    """Train in bfloat16 if the processor has instructions for it. Recognition is always in float32."""

    def jitter(self) -> Jitter:
        return Jitter()

    def trained(self, network: Network, examples: Examples, task: Training) -> Network:
        """The number of updates follows from the set as it was spoken, so it is the same for a control."""
        steps = self.epochs * steps_in(task.data)
        descent = Descent.lasting(steps, self.learning_rate, self.dropout, task.seed, self.mmi_share)
        descent = replace(descent, bfloat16=self.bfloat16, jitter=self.jitter())
        return descend(network, examples, descent, task.data.scratch.checkpoint())


class Tdnn(_Descending):
    """A time-delay network on the parent's features, with its speaker transforms if it has any."""

    name = "tdnn"
    revision = 1

    width: int = Field(256, ge=4, le=8192)
    """Units in each layer."""
    dilations: tuple[PositiveInt, ...] = (1, 1, 2, 3)
    """A hidden layer for each, which looks back and ahead by so many pairs of frames."""
    prior_scale: float = Field(0.4, ge=0, le=2)
    """The power of each state's prior that its posterior is divided by."""
    scale: float = Field(1.0, gt=0)
    """What the log scores are multiplied by: their weight against the HMM's transitions."""
    tempo_jitter: float = Field(0.0, ge=0, le=1)
    """Each chunk of training speech is played at a random tempo, up to 1 + this times as fast or as slowly."""
    transform_jitter: float = Field(0.0, ge=0, le=2)
    """Each chunk gets a random affine transform, which moves its features by so many standard deviations."""

    def jitter(self) -> Jitter:
        return Jitter(self.tempo_jitter, self.transform_jitter)

    def train(self, task: Training) -> Model:
        if task.parent.emissions.modes > 1:
            raise AsrkitError(f"The method {self.name} cannot start from a model with modes; change its `from`.")
        model = self.front_end(task.parent)
        data = task.data.without(SIDE) if model.speakers else task.data.without(SIDE, TRANSFORM)
        examples = _examples(data, model, self.dilations, for_mmi=self.mmi_share > 0)
        network = untrained(examples, model.emissions.pdfs, self.width, self.dilations, task.seed)
        network = replace(network, prior_scale=self.prior_scale, scale=self.scale)
        return model.with_network(self.trained(network, examples, task))

    def side(self, inherited: str) -> str:
        return ""

    def front_end(self, parent: Model) -> Model:
        """The parent, with the features that the network is to read."""
        return parent


class Hybrid(Tdnn, MakesFeatures):
    """A time-delay network on the frozen encoder of a pretrained Whisper model."""

    name = "hybrid"
    revision = 1

    encoder: str = "openai/whisper-tiny"
    """The model's name on the Hugging Face hub, or its folder."""
    encoder_layers: tuple[int, ...] = Field((-2, -1), min_length=1)
    """The layers that the network reads, from 1, or from -1 for the last."""
    encoder_frames: int = Field(0, ge=0, le=3000)
    """The encoder hears at least so many frames: a shorter utterance is followed by silence."""
    dilations: tuple[PositiveInt, ...] = (1, 2)
    """A hidden layer for each, which looks back and ahead by so many pairs of frames."""
    tempo_jitter: float = Field(0.0, ge=0, le=0)
    """It must stay 0, since two frames share each of the encoder's vectors. `fine_tune` has `tempos` in its place."""

    def front_end(self, parent: Model) -> Model:
        folder = Path(self.encoder).expanduser()
        name = str(folder.resolve()) if folder.is_dir() else self.encoder  # so that the tools find it from anywhere
        encoder = Encoder.of(name, self.encoder_layers, self.encoder_frames)
        return replace(parent, pipeline=FeaturePipeline(parent.pipeline.settings, encoder=encoder), speakers={})


class FineTuning(_Descending):
    """More training of the parent's network, on its own alignments. As it stands, the control for its options."""

    name = "fine_tune"
    revision = 1

    epochs: float = Field(1, gt=0, le=1000)
    """Passes over the training set."""
    learning_rate: float = Field(0.001, gt=0, le=1)
    """AdamW's, at its peak."""
    stream: StreamName | None = None
    """A rate, or another stream, to give the network as a further input."""
    tempos: tuple[Annotated[float, Field(ge=0.25, le=4)], ...] = Field((1.0,), min_length=1)
    """The utterances take these in turn: each is analysed at the frame period that makes it so many times as fast."""

    def side(self, inherited: str) -> str:
        return self.stream or inherited

    def train(self, task: Training) -> Model:
        model, network = task.parent, task.parent.network
        if network is None:
            raise AsrkitError(f"The method {self.name} needs a network; start it `from` a tdnn or a hybrid.")
        if model.side and self.side(model.side) != model.side:
            raise AsrkitError(f"The network reads {model.side} already, and can read one stream only.")
        if self.side(model.side) and set(self.tempos) != {1}:
            raise AsrkitError("A stream would not change with the `tempos`; train at several tempos first, then on it.")
        examples = _examples(task.data, model, network.dilations, self.tempos, for_mmi=self.mmi_share > 0)
        if self.stream and not network.powers:
            network = network.listening(*examples.side_moments())
        return model.with_network(self.trained(network, examples, task))


def _examples(
    data: Dataset,
    model: Model,
    dilations: tuple[int, ...],
    tempos: tuple[float, ...] = (1.0,),
    *,
    for_mmi: bool = False,
) -> Examples:
    data = with_labels(data, model)
    data = data.using(data, **{_ALIGNED_EDGES: EDGES})
    if set(tempos) != {1}:
        data = retimed(data.derive(_periods, model, tempos), model.pipeline.settings, (0, np.inf))
    return Examples(data.derive(_in_whole_steps, model.pipeline), sum(dilations), mmi.CHUNK_STEPS if for_mmi else 0)


def _periods(shard: Shard, model: Model, tempos: tuple[float, ...]) -> Columns:
    periods = []
    for at, (utterance, cepstra) in enumerate(zip(shard.utterances, shard[CEPSTRA]), start=shard.index):
        period_ms = utterance.shift_ms or model.pipeline.settings.shift_ms
        periods.append(np.full(len(cepstra), period_ms * tempos[at % len(tempos)]))
    return {PERIODS: periods}


def _in_whole_steps(shard: Shard, pipeline: FeaturePipeline) -> Columns:
    """Each frame takes the label and the side value of the aligned frame that its centre lies in."""
    columns: dict[str, list[np.ndarray]] = {FEATURES: [], LABELS: []}
    rows = zip(features(shard, pipeline), shard[EDGES], shard[_ALIGNED_EDGES], shard[LABELS], shard.get(SIDE))
    for x, edges, aligned_edges, labels, side in rows:
        frames = np.arange(len(x) + -len(x) % FRAMES_A_STEP).clip(max=len(x) - 1)
        aligned = aligned_edges[1:-1].searchsorted(centres(edges)[frames])
        columns[FEATURES].append(x[frames].astype(np.float16))
        columns[LABELS].append(labels[aligned])
        if side is not None:
            columns.setdefault(SIDE, []).append(side[aligned])
    return columns
