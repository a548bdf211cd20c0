"""A network as the emission model: a time-delay network whose outputs are the pdfs of a tree.

    score(pdf, t) = scale * (log P(pdf | features) - prior_scale * log P(pdf))

It works in *steps* of two frames, which halves its cost, and gives each frame of a step its own scores.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NoReturn

import numpy as np

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.gaussians import ScoreCache
from asrkit.base import neural
from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.base.kernels.lanes import LANES, empty_rows

Tensor = Any
FRAMES_A_STEP = 2
_SIDE_LIMIT = 4.0  # standard deviations
_UNWANTED = -1e4
_STEPS_AT_ONCE = 128  # so that their scores stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Network:
    """It answers the search as `Emissions` does."""

    layers: Mapping[str, Array]
    """`input`, `hidden0` and so on, `frames` and `output`, each with its `_bias`; and perhaps `side`."""
    dilations: tuple[int, ...]
    """For each hidden layer, how many steps back and ahead it looks."""
    log_priors: Array
    """(pdfs,)"""
    prior_scale: float = 1.0
    scale: float = 1.0
    side_centre: float = 0.0
    side_spread: float = 1.0
    side_weight: float = 1.0
    """What the standardised side value is multiplied by."""
    background_pdfs: Array | None = None
    """Pdfs that stand for any speech at all. They have the mixture of all pdfs, which every score then counts from."""

    modes: ClassVar[int] = 1
    gaussians: ClassVar[int] = 0

    @property
    def pdfs(self) -> int:
        return len(self.log_priors)

    @property
    def powers(self) -> int:
        """Side inputs that a frame needs."""
        return int("side" in self.layers)

    @property
    def parameters(self) -> int:
        """Those that were trained here, and so not an encoder's."""
        return sum(array.size for array in self.layers.values()) + self.pdfs - 1

    def __getattr__(self, name: str) -> NoReturn:
        """Whatever asks for the parts of `Emissions`, a user's method included, is told why there are none."""
        if name.startswith("_") or name not in {*vars(Emissions), *(field.name for field in fields(Emissions))}:
            raise AttributeError(name)
        raise AsrkitError(
            "This method needs Gaussians, and its parent has a network in their place; "
            "start it `from` a system that has them."
        )

    def listening(self, side_centre: float, side_spread: float) -> "Network":
        """With an input for a side stream, which has no effect until it is trained."""
        layers = {**self.layers, "side": np.zeros_like(self.layers["input_bias"])}
        return replace(self, layers=layers, side_centre=side_centre, side_spread=side_spread)

    def side_inputs(self, values: Array) -> Array:
        standard = np.clip((values - self.side_centre) / self.side_spread, -_SIDE_LIMIT, _SIDE_LIMIT)
        return (self.side_weight * standard).astype(np.float32)

    def scores(
        self, features: Array, side: Array | None = None, modes: Array | None = None, wanted: Array | None = None
    ) -> Array:
        """(frames, pdfs) scaled log likelihoods, less the log density of the features. Unwanted pdfs get a floor."""
        if self.powers and side is None:
            raise ValueError("this model reads a side stream, and none was given")
        torch, weights = neural.require_torch(), self._tensors
        steps = as_tensor(in_steps(features))[None]
        sides = as_tensor(in_steps(self.side_inputs(side)[:, None]))[None] if side is not None and self.powers else None
        out = np.empty((FRAMES_A_STEP * steps.shape[1], self.pdfs), np.float32)
        with torch.inference_mode():
            log_priors = as_tensor(self.log_priors)
            embeddings = embed(weights, self.dilations, steps, sides).flatten(0, 2)
            block = FRAMES_A_STEP * _STEPS_AT_ONCE
            for at in range(0, len(out), block):
                posteriors = logits(weights, embeddings[at : at + block]).log_softmax(dim=1)
                scores = posteriors.sub_(self.prior_scale * log_priors)
                if self.background_pdfs is not None:
                    scores -= (scores + log_priors).logsumexp(dim=1, keepdim=True)
                out[at : at + block] = scores.mul_(self.scale).cpu().numpy()
        if self.background_pdfs is not None:
            out[:, self.background_pdfs] = 0
        if wanted is not None:
            out[:, ~wanted] = _UNWANTED
        return out[: len(features)]

    def cache(self, features: Array, side: Array | None = None) -> ScoreCache:
        """For the trellis: a cache that holds every score already, and so never turns to its Gaussian."""
        scores, blocks = self.scores(features, side), -(-len(features) // LANES)
        rows = empty_rows(1 + blocks * self.pdfs)
        for block, own in enumerate(rows[1:].reshape(blocks, self.pdfs, LANES)):
            part = scores[block * LANES : (block + 1) * LANES]
            own[:, : len(part)] = part.T
        places = np.arange(1, len(rows), dtype=np.int32).reshape(blocks, self.pdfs)
        unused = Emissions.single(np.zeros((1, 1)), np.ones((1, 1))).cache(np.zeros((1, 1), np.float32))
        return unused._replace(frames=len(features), places=places, scores=rows)

    @functools.cached_property
    def _tensors(self) -> dict[str, Tensor]:
        return {name: as_tensor(array) for name, array in self.layers.items()}


def as_tensor(array: Array) -> Tensor:
    return neural.require_torch().from_numpy(array).to(neural.device()).float()


def in_steps(frames: Array) -> Array:
    """(steps, 2 dims) from (frames, dims). An odd last frame is repeated."""
    if len(frames) % FRAMES_A_STEP:
        frames = np.concatenate([frames, frames[-1:]])
    return frames.reshape(len(frames) // FRAMES_A_STEP, FRAMES_A_STEP * frames.shape[1])


def embed(
    weights: Mapping[str, Tensor],
    dilations: tuple[int, ...],
    steps: Tensor,
    sides: Tensor | None,
    dropout: Callable[[Tensor], Tensor] = lambda x: x,
) -> Tensor:
    """(batch, steps, 2, bottleneck) from `steps` (batch, steps, dims) and `sides` (batch, steps, 2)."""
    torch = neural.require_torch()
    functional, length = torch.nn.functional, steps.shape[1]
    x = _affine(weights, "input", steps)
    if sides is not None:
        x = x + sides.mean(dim=2, keepdim=True) * weights["side"]
    x = dropout(x.relu())
    for at, reach in enumerate(dilations):
        padded = functional.pad(functional.layer_norm(x, x.shape[2:]), (0, 0, reach, reach))
        context = torch.cat([padded[:, start : start + length] for start in (0, reach, 2 * reach)], dim=2)
        x = x + dropout(_affine(weights, f"hidden{at}", context).relu())
    return _affine(weights, "frames", functional.layer_norm(x, x.shape[2:])).unflatten(2, (FRAMES_A_STEP, -1))


def logits(weights: Mapping[str, Tensor], embeddings: Tensor) -> Tensor:
    return _affine(weights, "output", embeddings)


def _affine(weights: Mapping[str, Tensor], layer: str, x: Tensor) -> Tensor:
    return neural.require_torch().nn.functional.linear(x, weights[layer], weights[f"{layer}_bias"])
