import logging
import struct

import numpy as np
import pytest

from asrkit.corpus.audio import Audio, AudioError
from asrkit.corpus.checking import check_audio
from asrkit.corpus.utterance import Listing, Utterance

TONE = np.round(np.sin(np.arange(8000) * 0.2) * 64) / 128  # eight bits hold it exactly


def read(path, rate=8000, **options):
    return Audio(str(path), **options).read(rate)


@pytest.mark.parametrize(
    ("name", "options", "error"),
    [
        *(
            ("a.wav", {"subtype": subtype}, 0)
            for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")
        ),
        ("a.WAV", {}, 0),
        ("a.flac", {}, 0),
        ("a.sph", {"format": "NIST"}, 0),
        ("a.sph", {"format": "NIST", "subtype": "ULAW"}, 0.02),
        ("a.ogg", {}, 0.03),
        ("a.mp3", {}, 0.05),
    ],
)
def test_every_format_is_read_to_one_scale(wav, name, options, error):
    samples = read(wav(name, TONE, **options))
    assert len(samples) == len(TONE) and (samples - TONE).std() <= error


def test_shorten_is_refused_with_its_remedy(tmp_path):
    header = b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n"
    (tmp_path / "a.sph").write_bytes(header.ljust(2048))
    with pytest.raises(AudioError, match=r"a\.sph.*sph2pipe"):
        read(tmp_path / "a.sph")


def test_the_first_channel_is_read_unless_another_is_chosen(wav):
    path = wav("a.wav", np.column_stack([TONE, -TONE]))
    assert np.array_equal(read(path), TONE) and np.array_equal(read(path, channel=1), -TONE)
    with pytest.raises(AudioError, match="no channel 2"):
        read(path, channel=2)


def checked(paths, rate=8000):
    return check_audio(Listing([Utterance(path.name, "s", (), Audio(str(path))) for path in paths]), rate)


def test_other_rates_are_resampled_and_upsampling_warns(wav, caplog):
    wide = wav("wide.wav", np.sin(np.arange(44100) * 0.2 * 8000 / 44100) / 2, 44100)
    assert np.abs(read(wide) - TONE)[100:-100].max() < 0.01
    with caplog.at_level(logging.WARNING, "asrkit"):
        checked([wide, wav()], 16000)
    assert "1 utterances are upsampled" in caplog.text


def test_segments_may_end_a_little_past_the_audio(wav):
    path = wav("a.wav", TONE)
    assert np.array_equal(read(path, start_s=0.25, end_s=1.5), TONE[2000:])
    with pytest.raises(AudioError, match=r"ends at 1\.60"):
        read(path, end_s=1.6)


def test_unusable_files_are_listed_with_the_reason_and_the_rest_goes_on(wav, tmp_path):
    good, tiny = wav("good.wav"), wav("tiny.wav", TONE[:40])
    for name in ("cut.wav", "cut.flac"):
        (tmp_path / name).write_bytes(wav(name).read_bytes()[:6000])
    (tmp_path / "empty.wav").touch()
    (tmp_path / "text.wav").write_text("not audio")
    listing = checked(
        [good, tiny, *(tmp_path / n for n in ("cut.wav", "cut.flac", "empty.wav", "text.wav", "gone.wav"))]
    )
    assert [utterance.id for utterance in listing.utterances] == ["good.wav"]
    causes = {"tiny.wav": "too short", "cut.wav": "truncated", "cut.flac": "truncated", "empty.wav": "empty"}
    for name, cause in {**causes, "text.wav": "not audio", "gone.wav": "No such file"}.items():
        assert cause in listing.skipped[name] and name in listing.skipped[name]


def test_a_wav_written_to_a_pipe_is_whole(wav):
    raw = bytearray((path := wav("a.wav", TONE)).read_bytes())
    struct.pack_into("<I", raw, raw.find(b"data") + 4, 0xFFFFFFFF)
    path.write_bytes(raw)
    assert np.array_equal(read(path), TONE)


def test_an_utterance_past_the_limit_is_named_at_once(wav):
    assert "limit of 600 s" in checked([wav("long.flac", np.zeros(601 * 8000, np.int16))]).skipped["long.flac"]


@pytest.mark.parametrize("sample", [1e30, -1e6])
def test_a_sample_far_beyond_full_scale_is_refused_but_a_file_on_another_scale_is_read(wav, sample):
    samples = np.random.default_rng(0).normal(0, 0.1, 8000)
    assert Audio(str(wav(samples=30000 * samples, subtype="FLOAT"))).read(8000).std() > 2000
    samples[100] = sample
    with pytest.raises(AudioError, match="far beyond full scale"):
        Audio(str(wav(samples=samples, subtype="FLOAT"))).read(8000)
