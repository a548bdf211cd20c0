"""Where in an experiment a system's results lie."""

from asrkit.base.storage import load_json
from asrkit.pipeline.experiment import Experiment
from asrkit.recipe.recipe import System

WORD_LISTS = "lists.txt"
"""In the folder of the grammar `word_list`, if utterances have lists of their own."""


def lm_folder(system: System) -> str:
    """Where the grammar that the system decodes or rescores with lies."""
    if system.decode.grammar != "lm":
        return f"lm/{system.decode.grammar}"
    return f"lm/{system.name}.own" if system.lm else "lm/main"


def folder_of(system: System, name: str) -> str:
    return f"{'rescore' if system.settings.rescore else 'decode'}/{system.name}/{name}"


def side_weight(exp: Experiment, system: System) -> float:
    return float(load_json(exp.path / folder_of(system, "dev") / "weights.json", "scores")["side_weight"])
