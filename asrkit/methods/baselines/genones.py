"""Triphones whose states share codebooks."""

from typing import Literal

from pydantic import Field

from asrkit.methods.baselines.triphones import Triphones


class Genones(Triphones):
    """Triphones whose states have their own weights over codebooks that bottom-up clustering lets them share."""

    name = "genone"
    revision = 1

    states: int = Field(3000, ge=1)
    """The most tied states."""
    codebooks: Literal["genone"] = "genone"
    """Any method that builds a tree can set this too."""
