"""Arrays that a method learns in training and keeps in its model, for recognition."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError


@dataclass(frozen=True, eq=False)
class ModelExtras(Mapping[str, Array]):
    """Subclass it as a frozen dataclass of arrays; see `Model.with_extras` and `Model.extras_of`.

    As a mapping, it holds the arrays under the names that they have in the model's file.
    """

    prefix: ClassVar[str]
    """What stands before each field's name in the file; by default the class's name."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "prefix" not in vars(cls):
            cls.prefix = f"{cls.__name__}."

    @classmethod
    def is_among(cls, arrays: Mapping[str, Array]) -> bool:
        return all(cls.prefix + field.name in arrays for field in fields(cls))

    @classmethod
    def among(cls, arrays: Mapping[str, Array]) -> Self:
        for field in fields(cls):
            if cls.prefix + field.name not in arrays:
                raise AsrkitError(
                    f"The model keeps no {cls.__name__}.{field.name}; train it again with the method that needs it."
                )
        return cls(**{field.name: arrays[cls.prefix + field.name] for field in fields(cls)})

    def __iter__(self) -> Iterator[str]:
        return (self.prefix + field.name for field in fields(self))

    def __len__(self) -> int:
        return len(fields(self))

    def __getitem__(self, key: str) -> Array:
        if key not in list(self):
            raise KeyError(key)
        return np.asarray(getattr(self, key.removeprefix(self.prefix)))
