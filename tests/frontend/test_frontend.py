import kaldi_native_fbank as knf
import kaldi_native_io
import numpy as np
import parselmouth
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as npst

from asrkit import AsrkitError, read_htk, read_kaldi_features
from asrkit.corpus.audio import Audio, resample
from asrkit.corpus.cutting import LONGEST_PIECE_S, pieces
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.stretching import stretch
from asrkit.corpus.utterance import Utterance
from asrkit.frontend import pitch
from asrkit.frontend.exchange import write_ark, write_htk
from asrkit.frontend.extraction import extract, retimed
from asrkit.frontend.mfcc import FeatureSettings, frame_edges, frame_starts, mfcc
from asrkit.frontend.pipeline import FeaturePipeline, deltas
from asrkit.recipe.project import project_root
from asrkit.recipe.yaml_files import Document

NARROW = FeatureSettings(sample_rate=8000)


@pytest.mark.parametrize(
    "changes",
    [{}, {"sample_rate": 16000}, {"energy": "log", "window": "hamming", "window_ms": 20, "preemphasis": 0.98},
     {"filters": 16, "cepstra": 10, "lifter": 0, "low_hz": 120, "high_hz": 3600, "shift_ms": 7}],
)  # fmt: skip
def test_mfccs_are_kaldis(speech, changes):
    settings = FeatureSettings(**{"sample_rate": 8000, "floor": 1.2e-7, **changes})
    samples = resample(speech[0], 8000, settings.sample_rate)
    samples = samples + np.random.default_rng(0).normal(0, 1e-4, len(samples)).astype(np.float32)
    options = knf.MfccOptions()
    frames, mel = options.frame_opts, options.mel_opts
    frames.dither, frames.samp_freq, frames.window_type = 0, settings.sample_rate, settings.window
    frames.frame_shift_ms, frames.frame_length_ms = settings.shift_ms, settings.window_ms
    frames.preemph_coeff = settings.preemphasis
    mel.num_bins, mel.low_freq, mel.high_freq = settings.filters, settings.low_hz, settings.high_hz or 0
    options.num_ceps, options.cepstral_lifter = settings.cepstra + 1, settings.lifter
    options.use_energy = settings.energy == "log"
    theirs = knf.OnlineMfcc(options)
    theirs.accept_waveform(settings.sample_rate, (samples * 32768).tolist())
    theirs.input_finished()
    expected = np.array([theirs.get_frame(t) for t in range(theirs.num_frames_ready)])
    np.testing.assert_allclose(mfcc(samples, settings), expected, atol=0.01)


def test_a_fractional_period_does_not_drift():
    starts = frame_starts(8000 * 600, NARROW, 8.3)
    assert np.abs(starts - np.arange(len(starts)) * 66.4).max() <= 0.5
    edges = frame_edges(starts, 8000 * 600, NARROW)
    assert (edges[0], edges[-1]) == (0, 600)
    assert edges[70000] == pytest.approx(69999.5 * 0.0083 + 0.0125, abs=1e-4)


def test_deltas_are_the_regression_slope():
    x = np.random.default_rng(0).normal(size=(30, 4)).astype(np.float32)
    expected = scipy.signal.savgol_filter(x, 5, 1, deriv=1, axis=0, mode="nearest")
    np.testing.assert_allclose(deltas(x, 2), expected, atol=1e-6)


@pytest.mark.parametrize(("name", "dims"), [("mfcc_0_d_a", 39), ("mfcc_e_d_n_z", 25), ("phonebook", 21), ("atr", 26)])
def test_the_papers_front_ends_have_their_dimensions(speech, name, dims):
    (document := Document()).include(project_root() / f"conf/features/{name}.yaml")
    settings = FeatureSettings(**document.values["features"])
    cepstra = mfcc(resample(speech[0], 8000, settings.sample_rate), settings)
    assert FeaturePipeline(settings)(cepstra, cepstra.mean(axis=0)).shape == (len(cepstra), dims)


def extracted(path, **options):
    return extract(Dataset.of([Utterance("u", "s", (), Audio(str(path)), 1.0, **options)]), NARROW)


def test_digital_zeros_leave_features_finite_and_the_mean_in_place(speech, wav):
    plain = extracted(wav("plain.wav", speech[0]))
    padded = extracted(wav("padded.wav", np.pad(speech[0], 80000)))
    assert np.isfinite(padded.shards[0].joined("cepstra")).all()
    np.testing.assert_allclose(padded.shards[0]["mean"], plain.shards[0]["mean"], atol=0.7)


def test_retiming_to_a_constant_period_equals_analysis_at_that_period(speech, wav):
    path = wav("a.wav", speech[0])
    data = extracted(path).derive(lambda shard: {"periods": [np.full(len(x), 7.0) for x in shard["cepstra"]]})
    again, direct = retimed(data, NARROW, (6, 14)), extracted(path, shift_ms=7.0)
    for column in ("cepstra", "edges"):
        np.testing.assert_allclose(again.shards[0][column][0], direct.shards[0][column][0], atol=1e-3)


def praat_pitch(samples):
    track = parselmouth.Sound(samples.astype(float), 8000).to_pitch(0.01, 75, 400)
    return track.xs(), np.where(track.selected_array["frequency"] > 0, track.selected_array["frequency"], np.nan)


@pytest.mark.parametrize("lowered", [1.0, 0.55])
@pytest.mark.parametrize(("track", "tolerance"), [(pitch.sift, 0.05), (pitch.pyin, 0.1)])  # pYIN smooths more
def test_pitch_agrees_with_praat_on_voiced_frames(speech, track, tolerance, lowered):
    samples = resample(speech[0], round(8000 * lowered), 8000)
    times, theirs = praat_pitch(samples)
    ours = track(samples, sample_rate=8000, times_s=times)
    both = np.isfinite(ours) & np.isfinite(theirs)
    assert both.sum() > 0.85 * np.isfinite(theirs).sum()
    assert np.mean(np.abs(ours[both] / theirs[both] - 1) < tolerance) > 0.9


def test_unvoiced_frames_follow_the_stated_rule():
    track = np.array([np.nan, 100, np.nan, 200, np.nan])
    assert pitch.filled(track, "interpolate").tolist() == [100, 100, 150, 200, 200]
    assert pitch.filled(track, "zero").tolist() == [0, 100, 0, 200, 0]


@pytest.mark.parametrize("tempo", [0.7, 1.4])
def test_stretching_changes_the_length_and_keeps_the_pitch(speech, tempo):
    copy = stretch(speech[0], sample_rate=8000, tempo=tempo)
    assert len(copy) == round(len(speech[0]) / tempo)
    (times, before), (new_times, after) = praat_pitch(speech[0]), praat_pitch(copy)
    assert np.nanmedian(np.abs(after / np.interp(new_times * tempo, times, before) - 1)) < 0.02
    assert copy.std() == pytest.approx(speech[0].std(), rel=0.1)


def test_long_recordings_are_cut_in_pauses(speech, wav):
    samples = np.tile(np.pad(speech[0], (0, 4000)), 20)
    parts = pieces(Utterance("u", "s", (), Audio(str(wav("long.wav", samples))), len(samples) / 8000), 8000)
    assert sum(part.duration_s for part in parts) == pytest.approx(len(samples) / 8000)
    assert len(parts) > 2 and max(part.duration_s for part in parts) <= LONGEST_PIECE_S
    assert all(np.abs(samples[round(part.audio.start_s * 8000) :][:80]).max() < 0.01 for part in parts[1:])


matrices = npst.arrays(np.float32, npst.array_shapes(min_dims=2, max_dims=2), elements=st.floats(-99, 99, width=32))


@given(matrices)
def test_htk_and_ark_round_trips(tmp_path_factory, x):
    folder = tmp_path_factory.mktemp("features")
    write_htk(folder / "a.htk", x, 8.3)
    back, shift_ms = read_htk(folder / "a.htk")
    assert np.array_equal(back, x) and shift_ms == 8.3
    write_ark(folder, folder, [("one", x), ("two", 2 * x)])
    for name in ("feats.ark", "feats.scp"):
        assert {key: own.tolist() for key, own in read_kaldi_features(folder / name)} == {
            "one": x.tolist(),
            "two": (2 * x).tolist(),
        }


def test_kaldis_reader_takes_our_htk_files_and_we_take_its_archives(tmp_path):
    x = np.random.default_rng(0).normal(size=(7, 13)).astype(np.float32)
    write_htk(tmp_path / "a.htk", x, 10)
    (tmp_path / "htk.scp").write_text(f"a {tmp_path / 'a.htk'}\n")
    with kaldi_native_io.SequentialHtkMatrixReader(f"scp:{tmp_path / 'htk.scp'}") as reader:
        [(_, (theirs, header))] = [(key, (value[0].copy(), value[1])) for key, value in reader]
    assert np.array_equal(theirs, x) and header.sample_period == 100000
    with kaldi_native_io.CompressedMatrixWriter(f"ark:{tmp_path / 'c.ark'}") as writer:
        writer.write("a", x, kaldi_native_io.CompressionMethod.kTwoByteAuto)
    np.testing.assert_allclose(dict(read_kaldi_features(tmp_path / "c.ark"))["a"], x, atol=1e-3)
    (tmp_path / "cut.htk").write_bytes((tmp_path / "a.htk").read_bytes()[:-8])
    with pytest.raises(AsrkitError, match=r"cut\.htk"):
        read_htk(tmp_path / "cut.htk")
