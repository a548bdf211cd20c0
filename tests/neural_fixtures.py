"""Fixtures for tests that need the extra `neural` or a pretrained model. They skip, and the summary says why."""

import pytest

from asrkit.base import neural
from asrkit.base.errors import AsrkitError
from asrkit.base.extras import MissingExtra


@pytest.fixture(scope="session")
def torch(request):
    try:
        return neural.require_torch()
    except MissingExtra as error:
        _unavailable(request, error)


@pytest.fixture(scope="session")
def whisper_tiny(request, torch):
    """The model's name, once it is known to load."""
    name = "openai/whisper-tiny"
    try:
        neural.pretrained("WhisperFeatureExtractor", name)
        neural.pretrained("WhisperForConditionalGeneration", name)
    except AsrkitError as error:
        _unavailable(request, error)
    return name


@pytest.fixture(scope="session")
def wav2vec2(request, torch):
    name = "facebook/wav2vec2-base-960h"
    try:
        neural.pretrained("Wav2Vec2ForCTC", name)
    except AsrkitError as error:
        _unavailable(request, error)
    return name


def _unavailable(request, error):
    (pytest.fail if request.config.getoption("--require-neural") else pytest.skip)(str(error))
