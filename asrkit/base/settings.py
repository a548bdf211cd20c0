"""The base of every block of settings in a recipe."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator


class Null(str):
    """YAML's `null`, `~` or nothing: "unset" as a setting's value, but a word like any other in a list."""


class Settings(BaseModel):
    """Immutable, and strict about unknown keys. A field's docstring is its reference entry."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _unset(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        return {key: None if isinstance(value, Null) else value for key, value in values.items()}
