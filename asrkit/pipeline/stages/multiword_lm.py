"""A system's grammar, which for a model with multiwords may have to wait for that model."""

from pathlib import Path

from asrkit.language.lexicon.multiwords import estimate_joined
from asrkit.methods.word_rate.multiwords import Multiwords
from asrkit.pipeline.experiment import Experiment, once
from asrkit.pipeline.folders import lm_folder
from asrkit.pipeline.stages.language import lm_step, lm_text, text_in_lexicon
from asrkit.pipeline.stages.training import model_step
from asrkit.pipeline.steps import Step, by_content
from asrkit.recipe.recipe import System


@once
def grammar_step(exp: Experiment, system: System) -> Step:
    """An LM that is estimated for this system alone has the system's multiwords as words."""
    plain, settings = lm_step(exp, system), system.lm
    joiner = next((each for each in system.lineage() if isinstance(each.method, Multiwords)), None)
    if joiner is None or settings is None or settings.lm or system.decode.grammar != "lm":
        return plain
    text = lm_text(exp, settings)

    def build(out: Path) -> str:
        sentences, lexicon = text_in_lexicon(exp, text), exp.model(joiner).lexicon
        model = estimate_joined(sentences, lexicon, order=settings.order, min_count=settings.min_count)
        model.save(out / "ngrams.npz")
        sizes = ", ".join(f"{len(order.keys)} {n}-grams" for n, order in enumerate(model.orders, start=1))
        return f"{sizes}, with {len(lexicon.multiwords)} multiwords"

    joining = model_step(exp, joiner)
    return Step(lm_folder(system), joining.stage, build, [*plain.inputs, joining], plain.settings, by_content(text))
