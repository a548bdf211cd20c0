"""A pretrained recogniser, named where an experiment would be."""

import re
from pathlib import Path
from typing import NoReturn

from asrkit.base.errors import AsrkitError
from asrkit.base.extras import require_extra
from asrkit.base.neural import pretrained
from asrkit.methods.neural.ctc import Ctc, CtcByRate
from asrkit.methods.neural.ctc_network import class_of
from asrkit.methods.neural.pretrained import Pretrained
from asrkit.methods.neural.whisper import Whisper, WhisperByRate
from asrkit.recipe.settings import SystemSettings
from asrkit.recipe.system import System
from asrkit.search.decoding.recogniser import DecodeSettings
from asrkit.tools.experiments.word_transcriber import WordTranscriber


def pretrained_system(model: Path, *, adapt_rate: bool = False, language: str | None = None) -> System:
    """With the method that suits the model. It is named after the last part of the model's name."""
    require_extra("neural", f"The pretrained model {model.as_posix()}")
    name = model.as_posix()
    method: Pretrained
    if pretrained("AutoConfig", name).model_type == "whisper":
        method = (WhisperByRate if adapt_rate else Whisper)(model=name, spoken_language=_code_of(language or "en"))
    elif not class_of(name):
        raise AsrkitError(
            f"{name} is not a recogniser that asrkit can run. Name a Whisper model, or a wav2vec2, HuBERT or WavLM "
            "model that was fine-tuned with CTC."
        )
    elif language:
        raise AsrkitError(f"{name} knows only the language that it was fine-tuned on; leave out --language.")
    else:
        method = (CtcByRate if adapt_rate else Ctc)(model=name)
    own_name = re.sub(r"\s", "_", model.absolute().name) + "-adapted" * adapt_rate
    return System(own_name, SystemSettings(), method, DecodeSettings(), None, None, None)


def _code_of(language: str) -> str:
    """Whisper's code for a language, which may be given by its English name."""
    from transformers.models.whisper.tokenization_whisper import LANGUAGES, TO_LANGUAGE_CODE

    code = TO_LANGUAGE_CODE.get(language.lower(), language.lower())
    if code not in LANGUAGES:
        raise AsrkitError(f"Whisper has no language {language}; give --language one of {', '.join(sorted(LANGUAGES))}.")
    return str(code)


class PretrainedSystem:
    """It stands in for a `StoredSystem`."""

    def __init__(self, model: Path, adapt_rate: bool, language: str | None) -> None:
        system = pretrained_system(model, adapt_rate=adapt_rate, language=language)
        self.name, self.transcriber = system.name, WordTranscriber(system)

    def aligner_model(self) -> NoReturn:
        raise AsrkitError(f"{self.name} only recognises, and cannot align a transcript; name a model such as english.")
