"""A pretrained Whisper encoder as a front end, at any frame period.

Its log-mel spectra are taken where the cepstra's frames lie, so a method that moves those moves these.
It runs on the utterance's own length, not on 30 seconds, and gives one vector for every two frames.
"""

import functools
import hashlib
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from asrkit.base import neural
from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.base.storage import load_arrays, save_arrays
from asrkit.corpus.audio import Audio

_MARGIN = 100  # vectors of context on each side of a window, where speech is longer than the encoder takes
_SPECTRA_AT_ONCE = 4096
_LOG_RANGE = 8  # powers of ten under the greatest energy, at which Whisper floors its spectra


@dataclass(frozen=True)
class Encoder:
    name: str
    """On the hub, or a folder."""
    layers: tuple[int, ...]
    """Those whose outputs stand side by side, counted from 1."""
    digest: str
    """Of the weights. A network that was trained on some would misread any others."""
    least_frames: int = 0
    """Silence is added to a shorter utterance. Whisper learned on 30 seconds, and hears a few of them differently."""

    @staticmethod
    def of(name: str, layers: tuple[int, ...], least_frames: int = 0) -> "Encoder":
        """A negative layer counts from the end."""
        depth = len(_network(name).layers)
        if not all(1 <= abs(layer) <= depth for layer in layers):
            raise AsrkitError(f"{name} has the layers 1 to {depth}, or -{depth} to -1; change `encoder_layers`.")
        layers = tuple(layer if layer > 0 else depth + 1 + layer for layer in layers)
        return Encoder(name, layers, _digest(name), least_frames)

    def features(self, audio: Audio, cepstra: Array, edges: Array, cache: Path | None = None) -> Array:
        """(frames, dims) in float16. Each pair of frames holds the two halves of its vector.

        The result is kept in `cache` under a digest of the cepstra, which stand for the audio.
        """
        if cache is None:
            return self._encoded(audio, edges)
        key = hashlib.sha256(cepstra.tobytes() + edges.tobytes()).hexdigest()[:32]
        if len(cepstra) < self.least_frames:
            key += f"-{self.least_frames}"
        path = cache / "-".join(["encoder", self.digest, *map(str, self.layers)]) / f"{key}.npz"
        try:
            return load_arrays(path, "encoded")[1]["features"]
        except AsrkitError:  # missing or damaged
            features = self._encoded(audio, edges)
        save_arrays(path, "encoded", {}, {"features": features})
        return features

    def _encoded(self, audio: Audio, edges: Array) -> Array:
        if _digest(self.name) != self.digest:
            raise AsrkitError(
                f"The weights of {self.name} are not those that this system was trained on; "
                "restore them, or train it again with --force."
            )
        analyser = neural.pretrained("WhisperFeatureExtractor", self.name)
        centres_s = (edges[:-1] + edges[1:]) / 2
        spectra = log_mel(audio.read(analyser.sampling_rate), centres_s, analyser)
        vectors = self._in_windows(_with_silence(spectra, self.least_frames))
        return vectors.reshape(2 * len(vectors), -1)[: len(spectra)]

    def _in_windows(self, spectra: Array) -> Array:
        count, most = math.ceil(len(spectra) / 2), _network(self.name).max_source_positions
        if count <= most:
            return self._vectors(spectra)
        margin = min(_MARGIN, most // 4)
        cuts = np.linspace(0, count, math.ceil(count / (most - 2 * margin)) + 1).astype(int)
        parts = []
        for start, stop in zip(cuts, cuts[1:]):
            first = max(start - margin, 0)
            parts.append(self._vectors(spectra[2 * first : 2 * (stop + margin)])[start - first : stop - first])
        return np.concatenate(parts)

    def _vectors(self, spectra: Array) -> Array:
        """The encoder's own `forward` insists on 30 seconds, so its parts are called here."""
        torch, network = neural.require_torch(), _network(self.name)
        gelu, outputs = torch.nn.functional.gelu, []
        with torch.inference_mode():
            x = torch.from_numpy(spectra.T[None]).to(neural.device())
            x = gelu(network.conv2(gelu(network.conv1(x)))).transpose(1, 2)
            x = (x + network.embed_positions.weight[: x.shape[1]]).contiguous()
            for layer in network.layers[: max(self.layers)]:
                x = layer(x, None)
                x = x[0] if isinstance(x, tuple) else x  # as it was in earlier releases of transformers
                outputs.append(x[0])
            chosen = [torch.nn.functional.layer_norm(outputs[at - 1], x.shape[2:]) for at in self.layers]
            return torch.cat(chosen, dim=1).half().cpu().numpy()


def log_mel(samples: Array, centres_s: Array, analyser: Any) -> Array:
    """(frames, bands) as a `WhisperFeatureExtractor` gives them, but for frames centred at any times."""
    import scipy.fft

    size = analyser.n_fft
    padded = np.pad(samples if len(samples) else np.zeros(1, np.float32), size // 2, "reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, size)
    starts = np.round(centres_s * analyser.sampling_rate).astype(int).clip(0, len(windows) - 1)
    taper, filters = np.hanning(size + 1)[:-1].astype(np.float32), analyser.mel_filters.astype(np.float32)
    blocks = np.array_split(starts, len(starts) // _SPECTRA_AT_ONCE + 1)
    energies = np.concatenate([np.abs(scipy.fft.rfft(windows[block] * taper)) ** 2 @ filters for block in blocks])
    logs = np.log10(np.maximum(energies, 1e-10))
    return ((np.maximum(logs, logs.max() - _LOG_RANGE) + 4) / 4).astype(np.float32)


def _with_silence(spectra: Array, least_frames: int) -> Array:
    missing, floor = max(least_frames - len(spectra), 0), spectra.max() - _LOG_RANGE / 4
    return np.pad(spectra, ((0, missing), (0, 0)), constant_values=floor)


def _network(name: str) -> Any:
    return neural.pretrained("WhisperModel", name).encoder


@functools.cache
def _digest(name: str) -> str:
    digest = hashlib.sha256()
    for _, weights in sorted(_network(name).state_dict().items()):
        digest.update(weights.cpu().numpy().tobytes())
    return digest.hexdigest()[:16]
