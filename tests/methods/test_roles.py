"""Roles, the flags that they replaced, and what a method is allowed to see."""

import pickle
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest
import tiny

from asrkit import AsrkitError
from asrkit.acoustic.extras import ModelExtras
from asrkit.acoustic.model import Model
from asrkit.frontend.mfcc import FeatureSettings
from asrkit.methods import roles
from asrkit.methods.base import Method, Training, methods
from asrkit.search.aligning import align
from asrkit.search.alignment import AlignSettings

MODEL = tiny.model(spread=6)
FLAGS = [
    ("reads_data", True, roles.Trains),
    ("prepares", "alone", roles.Prepares),
    ("prepares", "after a pass", roles.PreparesAfterAPass),
    ("has_score", True, roles.ScoresHypotheses),
    ("has_parent", False, roles.StartsFlat),
    ("own_features", True, roles.MakesFeatures),
    ("reads_rate", True, roles.ReadsRate),
    ("rate_aware", False, roles.Baseline),
]


def roles_of(method):
    return {role for _, _, role in FLAGS if isinstance(method, role)}


@pytest.mark.parametrize(("flag", "value", "role"), FLAGS)
def test_a_released_flag_gives_its_role_and_a_role_answers_as_its_flag(flag, value, role):
    flagged = type("Flagged", (Method,), {flag: value, "__module__": __name__})
    assert roles_of(flagged()) == set(role.__mro__) & {role, roles.Prepares}
    assert getattr(type("Modern", (Method, role), {"__module__": __name__}), flag) == value
    assert getattr(Method(), flag) != value and not roles_of(Method())


def test_a_released_flag_can_take_a_role_away():
    class Plain(methods()["sat"]):
        prepares: ClassVar = ""
        rate_aware = True

    class Alone(methods()["readapt"]):
        prepares = "alone"

    assert roles_of(Plain()) == {roles.Trains, roles.MakesFeatures}
    assert roles_of(Alone()) == {roles.Trains, roles.Prepares}


@pytest.mark.parametrize(
    ("role", "hook"), [(roles.Trains, "train"), (roles.Prepares, "prepare"), (roles.ScoresHypotheses, "score")]
)
def test_a_role_without_its_function_is_refused(role, hook):
    class Forgetful(Method, role):
        pass

    with pytest.raises(TypeError, match=hook):
        Forgetful()


def test_the_parent_also_answers_to_its_released_name():
    other = tiny.model(1)
    task = Training(None, MODEL.lexicon, FeatureSettings(), parent=MODEL)
    assert task.models[""] is MODEL
    assert replace(task, parent=other).models[""] is other
    assert replace(task, models={**task.models, "": other}).parent is other


def test_kept_arrays_are_stored_with_the_model_beside_released_extras(tmp_path):
    @dataclass(frozen=True)
    class Table(ModelExtras):
        means: np.ndarray

    with pytest.raises(AsrkitError, match=r"Table\.means"):
        MODEL.extras_of(Table)
    replace(MODEL, extras={"means": np.zeros(1)}).with_extras(Table(np.arange(3.0))).save(tmp_path / "model.npz")
    model = Model.load(tmp_path / "model.npz")
    assert model.extras_of(Table).means.tolist() == [0, 1, 2] and model.extras["means"].tolist() == [0]
    assert model.parameters == MODEL.parameters + 4


def aligned_words(data):
    found = align(data, MODEL, AlignSettings(beam=1e4)).items("alignment")
    return [tuple(alignment.words[alignment.is_speech]) for _, alignment in found]


def test_alignment_follows_the_words_that_the_data_goes_by():
    data = tiny.corpus(MODEL, 8, length=3)
    said = [utterance.words for utterance in data.utterances]
    heard = data.derive(lambda shard: {"hypothesis": [np.array(["a"])] * len(shard.utterances)})
    assert aligned_words(data) == aligned_words(heard.with_transcript_source("reference")) == said
    assert aligned_words(heard) == aligned_words(heard.without_transcripts()) == [("a",)] * 8
    with pytest.raises(AsrkitError, match="no hypothesis"):
        aligned_words(data.with_transcript_source("hypothesis"))


def test_an_utterance_without_a_hypothesis_does_not_fall_back_on_its_transcript():
    data = tiny.corpus(MODEL, 8, length=3).derive(lambda shard: {"hypothesis": [None] * len(shard.utterances)})
    assert aligned_words(data) == []


def test_withheld_transcripts_cannot_be_read_even_on_a_worker():
    data = tiny.corpus(MODEL, 8, length=3).without_transcripts()
    with pytest.raises(AsrkitError, match="is_oracle"):
        aligned_words(data.with_transcript_source("reference"))
    with pytest.raises(AsrkitError, match="is_oracle"):
        " ".join(pickle.loads(pickle.dumps(data.shards[0])).utterances[0].words)
