"""What the corpus's reader lists, or a fold's share of that; and the front end that suits it."""

import logging
from dataclasses import replace

from asrkit.acoustic.model import Model
from asrkit.base.errors import AsrkitError
from asrkit.base.findings import Findings
from asrkit.base.settings import Settings
from asrkit.corpus.checking import alike_speakers, natural_rate, overlaps
from asrkit.corpus.folds import fold_of, pooled
from asrkit.corpus.utterance import Corpus
from asrkit.frontend.mfcc import FeatureSettings
from asrkit.methods.baselines.imported import Imported
from asrkit.pipeline.experiment import Experiment, once
from asrkit.recipe.project import load_reader

logger = logging.getLogger(__name__)


@once
def corpus(exp: Experiment) -> Corpus:
    """What the corpus's file in `local/` lists. Listing is cheap, so every run does it to see changes."""
    settings = exp.settings.corpus
    if exp.fold:
        return _share_of(corpus(exp.fold.whole), exp.fold.number, len(exp.fold.whole.folds), settings.held_out)
    if exp.varies and exp.varies.settings.corpus == settings and len(exp.varies.folds) == len(exp.folds):
        return corpus(exp.varies)
    reader = load_reader(settings, exp.recipe.path)
    settings.options_as(getattr(reader, "Options", Settings))
    found: Corpus = reader.prepare(settings)
    if refusals := Findings.of_faults(line for listing in found.sets.values() for line in listing.refusals).messages():
        raise AsrkitError("\n".join([*refusals[:20], "`asrkit validate --all` lists every fault."]))
    warnings = Findings()
    for listing in found.sets.values():
        warnings.update(listing.warnings)
    if not found.credit:  # a public corpus's split is not the user's to mend
        warnings.update(overlaps({"train": pooled(found.sets)} if exp.folds else found.sets))
        warnings.update(alike_speakers(found.sets))
    warnings.log(logger)
    if exp.folds and (found.lm or found.make_lm) and not exp.settings.language.lm:
        logger.warning("The corpus's LM may know the test sentences of every fold, so each fold estimates its own.")
    return found


def _share_of(whole: Corpus, fold: int, folds: int, held_out: float) -> Corpus:
    sets = fold_of(pooled(whole.sets), whole.groups, fold, folds, held_out)
    trained_on = {utterance.speaker for utterance in sets["train"].utterances}
    if shared := sorted(trained_on & {utterance.speaker for utterance in sets["test"].utterances}):
        logger.warning(
            "Fold %d tests speakers that it trains on, such as %s; check the reader's groups.", fold, shared[0]
        )
    return replace(whole, sets=sets, lm=None, make_lm=None)


def take_sample_rate(exp: Experiment) -> None:
    """Complete `features`: by a model that a system starts from, or else by the audio. Call it before planning."""
    features = _as_imported_models_have_them(exp) or _at_the_rate_of_the_audio(exp)
    if features != exp.settings.features:
        exp.recipe.settings = exp.settings.model_copy(update={"features": features})
        for each in (exp, *exp.folds):
            each.settings = exp.recipe.settings


def _at_the_rate_of_the_audio(exp: Experiment) -> FeatureSettings:
    features = exp.settings.features
    if "sample_rate" in features.model_fields_set:
        return features
    rate = natural_rate(corpus(exp).sets["train"].utterances)
    if rate == features.sample_rate or not features.low_hz < (features.high_hz or rate / 2) <= rate / 2:
        return features
    logger.info("Features are computed at %d Hz, the rate of the audio; features.sample_rate overrides it", rate)
    return features.model_copy(update={"sample_rate": rate})


def _as_imported_models_have_them(exp: Experiment) -> FeatureSettings | None:
    """A recipe has one front end, so all its systems get that of the model that one of them starts from."""
    given, found = exp.settings.features, None
    required = {key: getattr(given, key) for key in given.model_fields_set}
    for method in (system.method for system in exp.recipe.systems.values()):
        if isinstance(method, Imported):
            found = Model.load(method.file).pipeline.settings
            for key, value in found:
                if required.setdefault(key, value) != value:
                    raise AsrkitError(
                        f"{method.origin} was trained with features.{key} {value}, and this recipe has "
                        f"{required[key]}. Leave that key out, or start from a model with the same features."
                    )
            if found != given:
                logger.info("Features are computed as %s has them, at %d Hz", method.origin, found.sample_rate)
    return found
