"""What a user asks of an experiment on the command line, and the recipe and folder that this means."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from asrkit.base.errors import AsrkitError, Place
from asrkit.pipeline.experiment import RECORD, Experiment, is_fold, is_sweep_point, read_record
from asrkit.pipeline.running.agenda import Agenda
from asrkit.pipeline.running.planning import STAGES
from asrkit.pipeline.stages.corpora import take_sample_rate
from asrkit.recipe.project import find_recipe
from asrkit.recipe.recipe import Recipe
from asrkit.recipe.trust import is_whole_path

DEFAULT_RECIPE = "prompts"


@dataclass(frozen=True)
class Request:
    recipe: str | None = None
    corpus: Place | None = None
    exp: Place | None = None
    stage: int = 0
    stop_stage: int = len(STAGES) - 1
    systems: Sequence[str] = ()
    overrides: Sequence[str] = ()
    force: bool = False

    def resolve(self) -> tuple[Path, Recipe]:
        """An experiment remembers its recipe and its corpus, so neither has to be named again."""
        if not 0 <= self.stage <= self.stop_stage < len(STAGES):
            raise AsrkitError(
                f"--stage {self.stage} with --stop-stage {self.stop_stage}: stages run upwards from 0 to 7."
            )
        name = self.recipe
        exp = Path(self.exp) if self.exp else Path("exp") / find_recipe(name or DEFAULT_RECIPE).stem
        _require_whole(exp)
        record = read_record(exp) if (exp / RECORD).exists() else None
        if record and not name:
            file = Path(record["recipe"])
            name = str(file) if is_whole_path(file) and file.is_file() else file.stem
        path = find_recipe(name or DEFAULT_RECIPE)
        recipe = Recipe.load(path, self.overrides, Path(self.corpus).absolute() if self.corpus else None)
        remembered = record["settings"]["corpus"] if record else {}
        named = recipe.settings.corpus
        if named.path is None and remembered.get("path") and remembered["name"] == named.name:
            recipe = Recipe.load(path, self.overrides, Path(remembered["path"]))
        return exp, recipe

    def agenda(self, folder: Path, recipe: Recipe) -> Agenda:
        """From what `resolve` returns. This reads the corpus's lists, and downloads a public corpus."""
        chosen, experiment = recipe.with_controls(recipe.select(self.systems)), Experiment(folder, recipe)
        take_sample_rate(experiment)
        return Agenda(experiment, chosen, self.systems, range(self.stage, self.stop_stage + 1), self.force)


def _require_whole(exp: Path) -> None:
    above = exp.absolute().parent.parent
    if is_fold(exp):
        raise AsrkitError(f"{exp} is one fold of a cross-validation; run that with --exp {above}.")
    if is_sweep_point(exp):
        raise AsrkitError(f"{exp} is one point of a sweep; run that with --exp {above.parent}.")
