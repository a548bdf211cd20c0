"""What each method and stage gives on sampled speech, in a few numbers that any change of results moves.

`known_results.json` holds them with the revisions that gave them. After raising a revision, run
`python tests/known_results.py` to record the new numbers; it keeps those whose revisions are unchanged.
The speech's states lie far apart, so no decision hangs on the rounding of one CPU or another.
"""

import functools
import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
import tiny

from asrkit.base.notes import Notes
from asrkit.corpus.audio import Audio
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.stretching import write_stretched
from asrkit.corpus.utterance import Utterance
from asrkit.frontend.extraction import extract, with_features
from asrkit.frontend.mfcc import FeatureSettings
from asrkit.language import grammar
from asrkit.language.ngram.kneser_ney import estimate
from asrkit.methods.base import Recognition, Training, methods
from asrkit.methods.roles import Prepares, Transcribes
from asrkit.pipeline.revisions import REVISIONS
from asrkit.rate.streams import RateSettings, lexical_stream
from asrkit.recipe.project import load_reader, project_root
from asrkit.search.aligning import align
from asrkit.search.alignment import AlignSettings
from asrkit.search.decoding.recogniser import DecodeSettings, Recogniser
from asrkit.search.lattices.rescoring import rescore_nbest
from asrkit.training.reestimation import Schedule, reestimate

RECORD = Path(__file__).with_suffix(".json")
ALIGN = AlignSettings(beam=200)
DECODE = DecodeSettings(beam=50, lm_weight=2, penalty=0)
_TRUTH = tiny.model(states=3, spread=6, contexts=False, mixtures=1)
_UNITS = replace(_TRUTH.inventory, units=_TRUTH.inventory.units[:5])
_TRUTH = replace(_TRUTH, dictionary=replace(_TRUTH.dictionary, inventory=_UNITS))
PARENT = replace(_TRUTH, emissions=replace(_TRUTH.emissions, means=_TRUTH.emissions.means + 0.3))
"""A little off, so that training has something to do."""

_EM = {"iterations": 2}
_TYING = {**_EM, "states": 11, "gaussians": 1, "frames_per_state": 50, "frames_per_gaussian": 100, "least_frames": 50}
_PATHS = {"least_tokens": 10}
_NETWORK = {"width": 8, "dilations": (1,), "epochs": 4}
SETTINGS = {
    "same": {},
    "mono": {"iterations": 3, "gaussians": 1},
    "tri": _TYING,
    "lda_mllt": {**_TYING, "splice": 1, "dims": 3},
    "sat": _TYING,
    "vtln": {**_TYING, "generic_gaussians": 1, "rounds": 2, "warps": (0.9, 1.1)},
    "gender": _EM,
    "genone": {**_TYING, "gaussians": 11},
    "retrain": {**_EM, "iterations": 4, "gaussians": 22},
    "readapt": _EM,
    "imported": {},
    "map": {"iterations": 3},
    "augmented": {**_EM, "tempos": (0.8, 1.2)},
    "boundaries": {"stops": ("b",)},
    "auxiliary": {**_EM, "form": "both"},
    "marginal": {},
    "duration": {"epochs": 3},
    "phone_count": {},
    "hidden_mode": {**_EM, "modes": 2},
    "regression": _EM,
    "fp_rate": {},
    "fp_local": {},
    "fp_known": {},
    "fp_likelihood": {"generic_gaussians": 1, "periods_ms": (8, 10, 12)},
    "mp": {**_PATHS, "threshold_ms": 40},
    "md": _PATHS,
    "omd": _PATHS,
    "first_set": _TYING,
    "second_set": _EM,
    "parallel": {"beside": ("other",)},
    "multiword": {**_TYING, "most": 3},
    "word_rate": _TYING,
    "tdnn": _NETWORK,
    "hybrid": {**_NETWORK, "encoder_layers": (1,)},
    "fine_tune": {"epochs": 4, "mmi_share": 0.5},
}
_PARENTS = {"marginal": "auxiliary", "readapt": "sat", "map": "sat", "hidden_mode": "retrain", "fine_tune": "tdnn"}
_FOLDER = tempfile.TemporaryDirectory()


@functools.cache
def speech():
    return tiny.corpus(_TRUTH, 40, side=lambda generator, pdf: generator.normal(pdf / 4))


@functools.cache
def audible():
    """The same words as audio, with a tone and a loudness for each state; and a model of it."""
    generator, alignments = np.random.default_rng(0), dict(speech().items("alignment"))

    def with_audio(utterance):
        pdfs, _ = alignments[utterance].labels(_TRUTH).T
        pdf = np.pad(np.repeat(pdfs, 160), 120, "edge")  # so that the 25 ms windows give as many frames
        tone = np.sin(np.cumsum(2 * np.pi * 200 * 1.38**pdf / 16000)) * 0.5 / 4 ** (pdf % 3)
        path = Path(_FOLDER.name) / f"{utterance.id}.wav"
        soundfile.write(path, tone + generator.normal(0, 0.002, len(tone)), 16000)
        return replace(utterance, audio=Audio(str(path)), tempo=1.25)

    data = replace(speech(), groups=[[with_audio(utterance) for utterance in group] for group in speech().groups])
    data = with_features(extract(data, _TRUTH.pipeline.settings), _TRUTH.pipeline)
    return data, reestimate(_TRUTH, data, Schedule(2))[0]


def two_voices():
    """The same speech, with an offset in that of a second speaker."""

    def shifted(shard):
        return {"features": [x + 0.5 * (u.speaker == "1") for u, x in zip(shard.utterances, shard["features"])]}

    groups = [[replace(u, speaker=str(int(u.id[1:]) % 2)) for u in group] for group in speech().groups]
    return replace(speech(), groups=groups).derive(shifted)


def _start(name):
    """The data and the parent. Some methods analyse the audio anew."""
    if name in ("augmented", "boundaries", "hybrid") or name.startswith("fp_"):
        return audible()
    if name == "gender":
        return two_voices(), PARENT
    return speech(), trained(_PARENTS[name]) if name in _PARENTS else PARENT


def method(name):
    if name == "imported":
        PARENT.save(file := Path(_FOLDER.name) / "model.npz")
        return methods()[name](file=file)
    return methods()[name](**SETTINGS[name])


@functools.cache
def trained(name):
    data, parent = _start(name)
    models = {"": parent, "other": _TRUTH}
    return method(name).train(Training(data, parent.lexicon, parent.pipeline.settings, ALIGN, models=models))


def prepared(name):
    """The speech with an offset to adapt to, after a first pass that made no error, as the method prepares it."""

    def first_pass(shard):
        hypotheses = [np.array(utterance.words) for utterance in shard.utterances]
        return {"cepstra": [x + 0.5 for x in shard["cepstra"]], "hypothesis": hypotheses}

    model, (data, _) = trained(name), _start(name)
    data = data.derive(first_pass).without("features", "alignment", "side")
    recogniser = functools.partial(_recogniser, model)
    return method(name).prepare(Recognition(data, model, recogniser, ALIGN, RateSettings(), None, "hyp", Notes()))


def _recogniser(model):
    return Recogniser(model, grammar.from_ngrams(_bigram(), model.lexicon), DECODE)


def _sizes(*arrays):
    """The count and the root mean square of each: neither depends on an order or a sign."""
    return [number for array in arrays for number in (np.size(array), np.sqrt(np.mean(np.square(array, dtype=float))))]


@functools.cache
def _fast_speech():
    """A real sentence at twice its tempo."""
    settings = CorpusSettings(name="prompts")
    corpus = load_reader(settings, project_root() / "recipes/prompts.yaml").prepare(settings)
    said = next(u for own in corpus.sets.values() for u in own.utterances if u.id == "agent-pass")
    path = Path(_FOLDER.name) / "fast.wav"
    return Utterance(
        "u", "s", (), Audio(str(path)), write_stretched(said.audio, path, sample_rate=8000, tempo=2), tempo=2
    )


def _of_recogniser(name):
    [words] = methods()[name]().timed_words([_fast_speech()])
    return _sizes(
        [len(word.label) for word in words], [word[:2] for word in words], [word.confidence for word in words]
    )


def _of_method(name):
    if issubclass(methods()[name], Transcribes):
        return _of_recogniser(name)
    model = trained(name)
    if model.network:
        # The input's bias takes up the rounding of the whitening, which differs from one CPU to another.
        steady = (array for layer, array in model.network.layers.items() if layer != "input_bias")
        return _sizes(*steady, model.network.log_priors)
    emissions, entries = model.emissions, model.lexicon.entries
    arrays = [emissions.means, emissions.variances, emissions.weights, *model.dynamics]
    arrays += [[entry.probability for entry in entries], [entry.pause for entry in entries]]
    if emissions.modes > 1:
        arrays += [np.ptp(emissions.weights, axis=0), np.ptp(model.dynamics.transitions, axis=0)]
    optional = [emissions.slopes, emissions.side_gaussians, emissions.factors, model.pipeline.projection]
    arrays += [array for array in optional if array is not None]
    arrays += [*model.speakers.values(), *(array for array in model.extras.values() if array.dtype.kind == "f")]
    if isinstance(method(name), Prepares):
        data = prepared(name)
        arrays.append(np.concatenate([np.diff(edges) for _, edges in data.items("edges")]))
        arrays += [transform - np.eye(3, 4) for _, transform in data.items("transform")][:1]
    if name in ("duration", "phone_count"):
        arrays.append([method(name).score(model, alignment) for _, alignment in speech().items("alignment")])
    return _sizes(*arrays)


def _features():
    sound = Utterance("u", "s", (), audible()[0].utterances[0].audio, 1.0)
    [(_, cepstra)] = extract(Dataset.of([sound]), FeatureSettings()).items("cepstra")
    return _sizes(*cepstra.T[[0, 1, -1]])


def _bigram():
    return estimate((utterance.words for utterance in speech().utterances), order=2)


def _lm():
    return _sizes(_bigram().log_probs(np.array([[2, 3], [3, 4], [4, 1]])))


def _align():
    return _sizes(np.concatenate([each.durations for _, each in align(speech(), PARENT, ALIGN).items("alignment")]))


def _streams():
    streams = (speech().derive(lexical_stream, name, PARENT, RateSettings()) for name in ("state_rate", "phone_rate"))
    return _sizes(*(data.shards[0].joined("side") for data in streams))


def _best_hypothesis():
    x = speech().shards[0]["features"][0]
    return x, _recogniser(PARENT).decode(x, np.arange(len(x) + 1) / 100).nbest(1, DECODE.weights)


def _decode():
    _, nbest = _best_hypothesis()
    return _sizes(nbest.acoustic, nbest.lm, nbest.lengths)


def _rescore():
    x, nbest = _best_hypothesis()
    return _sizes(rescore_nbest(nbest, _TRUTH, x, None, ALIGN).acoustic)


_STAGES = {
    "features": _features,
    "lm": _lm,
    "align": _align,
    "streams": _streams,
    "decode": _decode,
    "rescore": _rescore,
}
_MADE_FROM = {"decode": ["lm"], "rescore": ["decode"]}
_SHIPPED = [name for name, kind in methods().items() if kind.__module__.startswith("asrkit.")]
CASES = [*(f"method {name}" for name in _SHIPPED), *(f"stage {kind}" for kind in _STAGES)]


def revisions(case):
    """Those past the first, of the code that the case runs."""
    what, name = case.split()
    kinds = ["models", "features"] if what == "method" else [name, *_MADE_FROM.get(name, [])]
    found = {kind: REVISIONS[kind] for kind in kinds if REVISIONS[kind] != 1}
    if name in _PARENTS:
        found.update(methods()[_PARENTS[name]].revisions())
    if what == "method":
        found.update(methods()[name].revisions())
    return found


def numbers(case):
    what, name = case.split()
    return [float(f"{number:.6g}") for number in (_of_method(name) if what == "method" else _STAGES[name]())]


if __name__ == "__main__":
    known = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    for case in CASES:
        if case not in known or known[case]["revisions"] != revisions(case):
            known[case] = {"revisions": revisions(case), "numbers": numbers(case)}
    RECORD.write_text("{\n" + ",\n".join(f' "{case}": {json.dumps(known[case])}' for case in sorted(CASES)) + "\n}\n")
