"""The members that living classes had in earlier releases. Each function is run once its module is imported."""

import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from asrkit._compat import methods


def with_old_arguments(function: Callable[..., Any], new_names: Mapping[str, str]) -> Callable[..., Any]:
    """`function`, also taking the keywords that it was released with."""

    @functools.wraps(function)
    def adapted(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **{new_names.get(key, key): value for key, value in keywords.items()})

    signature, old_names = inspect.signature(function), {new: old for old, new in new_names.items()}
    parameters = [each.replace(name=old_names.get(name, name)) for name, each in signature.parameters.items()]
    vars(adapted)["__signature__"] = signature.replace(parameters=parameters)
    return adapted


def _package(module: Any) -> None:
    look_up = module.__getattr__
    module.__getattr__ = lambda name: look_up("ModelExtras" if name == "Kept" else name)
    module.__all__.append("Kept")


def _model(module: Any) -> None:
    module.Model.keeping, module.Model.kept = module.Model.with_extras, module.Model.extras_of


def _dataset(module: Any) -> None:
    module.Dataset.going_by = module.Dataset.with_transcript_source


def _alignment(module: Any) -> None:
    def failure(aligned: Any) -> str:
        frames, needed = len(aligned.path.modes), module.fewest_frames(aligned.graph)
        if frames < needed:
            return f"it has {frames} frames, and its transcript needs {needed}"
        return "no path reached the end within align.retry_beam; check the transcript"

    module.Aligned.failure = property(failure)


def _pronouncer(module: Any) -> None:
    module.Pronouncer.__init__ = with_old_arguments(module.Pronouncer.__init__, {"own_guesser": "own_g2p"})
    module.Pronouncer.needs_own_guesser = module.Pronouncer.needs_own_g2p


def _boundary_model(module: Any) -> None:
    module.BoundaryModel.refined = with_old_arguments(module.BoundaryModel.refined, {"placing": "refinement"})


def _analysis(module: Any) -> None:
    module.Analysis.by_fifth = module.Analysis.by_quintile


def _batch(module: Any) -> None:
    module.Failure.cause = property(lambda failure: failure.error.cause)


def _trained(module: Any) -> None:
    def nuclei(system: Any) -> Any:
        from asrkit.language.lexicon.vowels import Nuclei

        try:
            return system.aligner.model.settings.syllable_nuclei
        except module.AsrkitError:  # it has no HMM
            return Nuclei(frozenset())

    module.TrainedSystem.nuclei = property(nuclei)


def _experiment(module: Any) -> None:
    """A ready model could be opened as an experiment."""
    from asrkit.base import ready_models

    open_folder = module.Experiment.open

    @functools.wraps(open_folder)
    def open_any(path: Path, *, trust_code: bool = False) -> Any:
        folder = ready_models.located(path).absolute()
        if folder.parent != ready_models.FOLDER:
            return open_folder(path, trust_code=trust_code)
        from asrkit._compat.aligner import ReadyExperiment

        return ReadyExperiment(folder)

    module.Experiment.open = staticmethod(open_any)
    module.Experiment.is_ready_model = property(lambda exp: exp.path.parent == ready_models.FOLDER)


PATCHES: dict[str, Callable[[Any], None]] = {
    "": _package,
    "acoustic.model": _model,
    "align.refine.model": _boundary_model,
    "corpus.dataset": _dataset,
    "language.g2p.pronouncer": _pronouncer,
    "methods.base": methods.add_flags,
    "methods.roles": methods.let_flags_decide_roles,
    "methods.tasks": methods.add_parent_to_models,
    "pipeline.experiment": _experiment,
    "search.alignment": _alignment,
    "tools.analysis.results": _analysis,
    "tools.batch": _batch,
    "tools.trained": _trained,
}
