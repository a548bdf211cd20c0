"""A program that was written against the parts of the aligner in version 0.4.0."""

from pathlib import Path

import numpy as np

import asrkit


def test_the_old_parts_give_what_the_aligner_gives(speech):
    from asrkit.tools.aligner import Aligner
    from asrkit.tools.recordings import Recording
    from asrkit.tools.transcript import Transcript

    from asrkit.base.findings import Findings
    from asrkit.corpus.annotations.reading import from_text
    from asrkit.pipeline.experiment import Experiment

    path, text, exp = speech[1].audio.source, " ".join(speech[1].words), Experiment.open(Path("english"))
    recording = Recording.single(path, None, from_text(text)).opened(Findings())
    [found] = Aligner(exp, exp.recipe.systems["english"]).align([recording], map, Findings())
    assert exp.is_ready_model and isinstance(found, Transcript)
    assert found.to_json() == asrkit.Aligner.load("english").align(path, text).to_json()
    assert "AH" in asrkit.TrainedSystem("english").nuclei.phones


def test_the_old_search_gives_tuples_and_fails_with_text(copied, speech):
    from asrkit.search.lenient import LenientAligner, word_gains
    from asrkit.tools.exact_times import with_exact_times
    from asrkit.tools.heard import heard_in
    from asrkit.tools.vocabulary import Vocabulary

    from asrkit.corpus.dataset import Dataset
    from asrkit.frontend.extraction import extract, features
    from asrkit.pipeline.experiment import Experiment
    from asrkit.search.alignment import AlignSettings

    exp, words = Experiment.open(copied), speech[1].words
    vocabulary = Vocabulary.of(exp, exp.model(exp.recipe.systems["tri"]), words)
    aligner = LenientAligner.of(vocabulary.model, AlignSettings(), readings=vocabulary.readings)
    data = extract(Dataset.of([speech[1]]).going_by("reference"), aligner.model.pipeline.settings)
    [x], [edges] = features(data.shards[0], aligner.model.pipeline), data.shards[0]["edges"]
    fit = aligner.align(vocabulary.spoken(words), x)
    heard = heard_in(fit, aligner.model, edges, words)
    assert tuple(word.label for word in heard.words) == words and not heard.other_speech
    assert np.median(word_gains(fit)) > 0
    assert with_exact_times([heard], data, aligner.model) == [heard]
    assert "too short" in aligner.align(words, x[:10])


def test_star_imports_and_renamed_classes_work():
    names = {}
    exec("from asrkit import *; from asrkit.language.guesser import *; from asrkit.search.lattice import *", names)
    assert names["Kept"] is asrkit.ModelExtras and names["Guesser"].__name__ == "G2P" and "Lattice" in names
