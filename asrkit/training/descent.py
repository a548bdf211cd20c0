"""Training a network on aligned frames by AdamW: first for cross-entropy, and then perhaps for MMI.

Every random choice follows from the seed and the number of the update, so training that resumes from a checkpoint
ends in the same weights.
"""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from asrkit.acoustic.network import FRAMES_A_STEP, Network, Tensor, as_tensor, embed, logits
from asrkit.base import neural
from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.base.storage import load_arrays, reading, save_arrays
from asrkit.training import mmi
from asrkit.training.examples import BATCH_STEPS, UNLABELLED, Batch, Examples
from asrkit.training.jitter import Jitter

logger = logging.getLogger(__name__)
_UPDATES_A_CHECKPOINT = 250
_WARM_SHARE = 0.05  # of the updates, over which the learning rate rises; then it falls to nothing
_WEIGHT_DECAY = 0.05
_CROSS_ENTROPY_WEIGHT = 0.1  # beside MMI, which alone would let the outputs stop being posteriors


@dataclass(frozen=True)
class Descent:
    updates: int
    learning_rate: float
    dropout: float
    seed: int = 0
    mmi_share: float = 0.0
    """Of the updates: the last ones."""
    bfloat16: bool = False
    jitter: Jitter = field(default_factory=Jitter)

    @staticmethod
    def lasting(steps: float, learning_rate: float, dropout: float, seed: int, mmi_share: float = 0.0) -> "Descent":
        """With as many updates as it takes to see so many steps."""
        return Descent(math.ceil(steps / BATCH_STEPS), learning_rate, dropout, seed, mmi_share)


def untrained(examples: Examples, pdfs: int, width: int, dilations: tuple[int, ...], seed: int) -> Network:
    """Small random weights, under which every pdf has about its prior."""
    generator, (mean, whitening), bottleneck = np.random.default_rng(seed), examples.whitening(), width // 2
    shapes = {"input": (width, len(mean))}
    shapes |= {f"hidden{at}": (width, 3 * width) for at in range(len(dilations))}
    shapes |= {"frames": (FRAMES_A_STEP * bottleneck, width), "output": (pdfs, bottleneck)}
    weights, log_priors = {}, examples.log_priors(pdfs)
    for layer, (outputs, inputs) in shapes.items():
        weights[layer] = generator.normal(0, 0.5 / math.sqrt(inputs), (outputs, inputs))
        weights[f"{layer}_bias"] = np.zeros(outputs)
    weights["input"] = weights["input"] @ whitening
    weights["input_bias"], weights["output_bias"] = -weights["input"] @ mean, log_priors
    return Network({name: array.astype(np.float32) for name, array in weights.items()}, dilations, log_priors)


class _Learner:
    """A network's weights as the optimiser holds them.

    The input layer is learned as if its input were white, which the first epochs gain much from.
    """

    def __init__(self, network: Network, examples: Examples, descent: Descent) -> None:
        self.torch, self.network, self.descent = neural.require_torch(), network, descent
        mean, whitening = examples.whitening()
        own = dict(network.layers)
        own["input_bias"] = own["input_bias"] + own["input"] @ mean
        own["input"] = np.linalg.solve(whitening.T.astype(np.float64), own["input"].T).T
        self.mean, self.whitening = as_tensor(mean), as_tensor(whitening)
        self.learned = {name: as_tensor(array.copy()).contiguous().requires_grad_() for name, array in own.items()}
        groups = [
            {"params": [each for each in self.learned.values() if each.ndim > 1], "weight_decay": _WEIGHT_DECAY},
            {"params": [each for each in self.learned.values() if each.ndim == 1], "weight_decay": 0.0},
        ]
        self.optimiser = self.torch.optim.AdamW(groups, betas=(0.9, 0.98), fused=True)
        self.bigram = mmi.pdf_bigram(examples.alignments(), network.pdfs)
        self.prior_scores = network.prior_scale * examples.log_priors(network.pdfs).astype(np.float32)

    def weights(self) -> dict[str, Tensor]:
        matrix = self.learned["input"] @ self.whitening
        return {**self.learned, "input": matrix, "input_bias": self.learned["input_bias"] - matrix @ self.mean}

    def update(self, number: int, batch: Batch) -> float:
        """Returns the cross-entropy."""
        done = (number + 0.5) / self.descent.updates
        if done < 1 - self.descent.mmi_share:
            frame = number % FRAMES_A_STEP  # the two frames of each step take turns
            frames = slice(frame, frame + 1)
            loss = cross_entropy = self._cross_entropy(self._logits(number, batch, frames), batch.pdfs[:, :, frames])
        else:
            scores = self._logits(number, batch, slice(None))
            cross_entropy = self._cross_entropy(scores, batch.pdfs)
            loss = self._mmi(scores, batch.pdfs) + _CROSS_ENTROPY_WEIGHT * cross_entropy
        for group in self.optimiser.param_groups:
            group["lr"] = self.descent.learning_rate * min(done / _WARM_SHARE, (1 - done) / (1 - _WARM_SHARE))
        self.optimiser.zero_grad()
        loss.backward()
        self.optimiser.step()
        return cross_entropy.item()

    def _logits(self, number: int, batch: Batch, frames: slice) -> Tensor:
        """(frames, pdfs) for these frames of each step. The mean leaves the input before anything is rounded."""
        network, steps = self.network, as_tensor(batch.steps) - self.mean
        sides = as_tensor(network.side_inputs(batch.sides)) if batch.sides is not None and network.powers else None
        with neural.in_bfloat16(self.descent.bfloat16):
            weights = {**self.learned, "input": self.learned["input"] @ self.whitening}
            embeddings = embed(weights, network.dilations, steps, sides, self._dropout(number))
            return logits(weights, embeddings[:, :, frames].flatten(0, 2)).float()

    def _cross_entropy(self, scores: Tensor, pdfs: Array) -> Tensor:
        """For a frame, on average. `scores` is (frames, pdfs), with the frames of `pdfs` in one row."""
        targets = self.torch.from_numpy(pdfs.ravel()).to(neural.device()).long()
        total = self.torch.nn.functional.cross_entropy(scores, targets, ignore_index=UNLABELLED, reduction="sum")
        return total / _labelled(pdfs)

    def _mmi(self, scores: Tensor, pdfs: Array) -> Tensor:
        """A loss that has the gradient of MMI. Its value means nothing."""
        by_frame = scores.detach().unflatten(0, (len(pdfs), -1)).permute(1, 2, 0).contiguous()
        labels = pdfs.reshape(len(pdfs), -1).T
        gradient = mmi.gradient(_array(by_frame) - self.prior_scores[:, None], labels, self.bigram)
        return scores.flatten() @ as_tensor(gradient).permute(2, 0, 1).flatten() / _labelled(pdfs)

    def _dropout(self, number: int) -> Callable[[Tensor], Tensor]:
        generator, share = np.random.default_rng([self.descent.seed, 1, number]), self.descent.dropout

        def dropout(x: Tensor) -> Tensor:
            kept = generator.random(tuple(x.shape), np.float32) >= share
            return x * as_tensor(kept * np.float32(1 / (1 - share)))

        return dropout

    def save(self, path: Path, updates: int) -> None:
        arrays = {name: _array(each) for name, each in self.learned.items()}
        for name, each in self.learned.items():
            arrays |= {f"{name}.{key}": _array(value) for key, value in self.optimiser.state[each].items()}
        save_arrays(path, "descent", {"updates": updates}, arrays)

    def restore(self, path: Path) -> int:
        """Returns how many updates had been made."""
        header, arrays = load_arrays(path, "descent")
        with reading(path):
            for name, each in self.learned.items():
                each.data.copy_(as_tensor(arrays[name]))
                self.optimiser.state[each] = _tensors_under(f"{name}.", arrays)
            return int(header["updates"])


def _labelled(pdfs: Array) -> int:
    return max(int((pdfs != UNLABELLED).sum()), 1)


def _array(tensor: Tensor) -> Array:
    return tensor.detach().cpu().numpy()


def _tensors_under(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Tensor]:
    return {name.removeprefix(prefix): as_tensor(array) for name, array in arrays.items() if name.startswith(prefix)}


def descend(network: Network, examples: Examples, descent: Descent, checkpoint: Path) -> Network:
    """`network` after the updates, with the priors of `examples`. It goes on from `checkpoint` if that exists."""
    learner = _Learner(network, examples, descent)
    done = learner.restore(checkpoint) if checkpoint.exists() else 0
    if done:
        logger.info("Resuming after update %d of %d", done, descent.updates)
    order: list[Array] = []
    generator, losses = np.random.default_rng([descent.seed, 0]), []
    for number in range(descent.updates):
        order = order or examples.shuffled(generator)
        chunks = order.pop()
        if number < done:
            continue
        batch = descent.jitter.batch(examples, chunks, np.random.default_rng([descent.seed, 2, number]))
        losses.append(learner.update(number, batch))
        if not math.isfinite(losses[-1]):
            raise AsrkitError(f"The network's training diverged at update {number + 1}; lower its `learning_rate`.")
        if (number + 1) % _UPDATES_A_CHECKPOINT == 0 or number + 1 == descent.updates:
            learner.save(checkpoint, number + 1)
            logger.debug("update %d of %d: cross-entropy %.3f a frame", number + 1, descent.updates, np.mean(losses))
            losses = []
    weights = {name: _array(each) for name, each in learner.weights().items()}
    return replace(network, layers=weights, log_priors=examples.log_priors(network.pdfs))
