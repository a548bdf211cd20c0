"""The libraries of the extra `neural`, the device that they work on, and pretrained models."""

import functools
import os
import threading
from pathlib import Path
from typing import Any

from asrkit.base.errors import AsrkitError
from asrkit.base.extras import require_extra

EXTRA = "neural"
_ONE_LOADER = threading.RLock()  # shards are threads, and neither importing nor loading is safe in two at once
_ONLY_IN_TRAINING = "masked_spec_embed"


def require_torch() -> Any:
    """The module `torch`, set to one thread in the caller's: jobs are the only parallelism, as with BLAS."""
    require_extra(EXTRA, "A neural network")
    with _ONE_LOADER:
        import torch

    torch.set_num_threads(1)
    return torch


def keep_few_convolutions() -> None:
    """On a CPU, torch keeps a compiled convolution for each of its last 1,024 input shapes.

    Pieces of a recording all differ in length, so memory would grow for an hour.
    Call this before the first convolution.
    """
    for cache in ("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "LRU_CACHE_CAPACITY"):
        os.environ.setdefault(cache, "64")


def require_transformers() -> Any:
    """The module `transformers`, without its progress bars and advice."""
    require_torch()
    # For a model without safetensors, transformers would ask the hub to open a pull request on its repository.
    os.environ["DISABLE_SAFETENSORS_CONVERSION"] = "1"
    with _ONE_LOADER:
        import transformers

        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
    return transformers


def device() -> str:
    """A CUDA GPU if there is one. An empty `CUDA_VISIBLE_DEVICES` hides it."""
    return "cuda" if require_torch().cuda.is_available() else "cpu"


def in_bfloat16(wanted: bool) -> Any:
    """A context in which matrices are multiplied in bfloat16, if the CPU does the work and has instructions for it."""
    from llvmlite.binding import get_host_cpu_features

    is_fast = wanted and device() == "cpu" and get_host_cpu_features().get("avx512bf16", False)
    return require_torch().autocast("cpu", enabled=is_fast)


def pretrained(kind: str, name: str) -> Any:
    """The class of transformers that `kind` names, loaded from a hub name or a folder, once for all threads.

    A network comes frozen, in float32, on `device()`. Its weights must be safetensors, which run no code.

    >>> pretrained("WhisperModel", "openai/whisper-tiny").config.d_model
    384
    """
    require_transformers()
    with _ONE_LOADER:
        return _load(kind, name)


@functools.lru_cache(maxsize=8)
def _load(kind: str, name: str) -> Any:
    from safetensors import SafetensorError

    torch, loader = require_torch(), getattr(require_transformers(), kind)
    source = str(Path(name).expanduser())
    is_folder = Path(source).is_dir()
    source = source if is_folder else name
    try:
        if not issubclass(loader, torch.nn.Module):
            return loader.from_pretrained(source)
        network, found = loader.from_pretrained(
            source, use_safetensors=True, dtype=torch.float32, output_loading_info=True
        )
    except SafetensorError as error:
        raise AsrkitError(f"Cannot load the pretrained model {name}: {_damage(Path(source), error)}") from error
    except (OSError, ValueError, RuntimeError) as error:
        cause = str(error).strip().partition("\n")[0]
        remedy = (
            "The folder should hold what `save_pretrained` writes, with model.safetensors."
            if is_folder
            else "Check the name and the network, or name a folder that holds the model."
        )
        raise AsrkitError(f"Cannot load the pretrained model {name}: {cause} {remedy}") from error
    missing = [key for key in found["missing_keys"] if not key.endswith(_ONLY_IN_TRAINING)]
    if missing:  # transformers would fill them with random numbers
        raise AsrkitError(f"{name} lacks the weights of a {kind}, such as {min(missing)}; name another.")
    return network.requires_grad_(False).eval().to(device())


def _damage(folder: Path, error: Exception) -> str:
    for path in sorted(folder.glob("*.safetensors")):
        with path.open("rb") as file:
            if file.read(64).startswith(b"version https://git-lfs"):
                return f"{path.name} is a Git LFS pointer, not the weights. Run `git lfs pull` in its folder."
    return f"its weights are cut short or damaged ({error}). Delete your copy, and download it again."
