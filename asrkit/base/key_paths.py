"""Nested settings as dotted key paths."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel


def flattened(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each setting in nested blocks, as its dotted key path and its value in JSON's types."""
    if isinstance(value, BaseModel):
        value = value.model_dump(mode="json")
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from flattened(inner, f"{path}.{key}" if path else key)
    else:
        yield path, json.loads(json.dumps(value, default=str))
