"""What neural methods need of `base/neural.py`."""

from asrkit.base.neural import EXTRA, device, pretrained, require_torch, require_transformers

__all__ = ["EXTRA", "device", "pretrained", "require_torch", "require_transformers"]
