"""Data directories as Kaldi wants them."""

import io
import re
import shutil
import subprocess

import numpy as np
import pytest
import soundfile
from listings import checked, put, read, said

from asrkit.corpus.audio import Audio
from asrkit.corpus.layouts.kaldi import read_kaldi, write_kaldi
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.text import read_table
from asrkit.corpus.utterance import Utterance

STEREO = np.random.default_rng(0).integers(-8000, 8000, (16000, 2)).astype(np.int16)


def written(source):
    found = checked(source)
    write_kaldi(folder := source.parent / "written", found.utterances, found.formats)
    assert said(folder) == said(source)
    return {path.name: read_table(path) for path in folder.iterdir()}


def test_plain_wav_keeps_its_path_and_ordered_ids_stay(tmp_path, wav):
    paths = wav("one a.wav"), wav("b.wav")
    tables = written(put(tmp_path / "a.csv", "id,path,text,speaker\nu1,one a.wav,x,amy\nu2,b.wav,y,bob\n"))
    assert tables["wav.scp"] == {"u1": str(paths[0]), "u2": str(paths[1])}
    assert set(tables) == {"text", "wav.scp", "utt2spk", "spk2utt", "utt2dur"}


@pytest.mark.parametrize("speakers", [("bob", "amy", "bob"), ("a", "a-b", "a"), ("a", "a!", "a")])
def test_ids_sort_as_their_speakers_do(tmp_path, wav, speakers):
    rows = "".join(f"{wav(f'x{n}.wav')},word,{speaker}\n" for n, speaker in enumerate(speakers))
    utt2spk = written(put(tmp_path / "a.csv", "path,text,speaker\n" + rows))["utt2spk"]
    assert list(utt2spk) == sorted(utt2spk) and list(utt2spk.values()) == sorted(speakers)


@pytest.mark.parametrize(("name", "program"), [("it's a.flac", "sox"), ("it's a.wav", "sox"), ("it's a.caf", "ffmpeg")])
def test_other_audio_is_piped_as_one_channel_of_wav(tmp_path, wav, name, program):
    wav(name, STEREO)
    tables = written(put(tmp_path / "a.csv", f"path,text,start,end,channel\n{name},x,0,1,0\n{name},y,0.5,2,1\n"))
    assert tables["reco2file_and_channel"] == {"it's_a-A": "it's_a A", "it's_a-B": "it's_a B"}
    assert list(tables["segments"].values()) == ["it's_a-A 0.00000 1.00000", "it's_a-B 0.50000 2.00000"]
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    output = subprocess.run(tables["wav.scp"]["it's_a-B"].removesuffix("|"), shell=True, capture_output=True).stdout
    assert np.array_equal(soundfile.read(io.BytesIO(output), dtype="int16")[0], STEREO[:, 1])


def test_recording_ids_and_sides_survive(tmp_path, wav):
    data = put(tmp_path / "data/wav.scp", f"left {wav('l.wav')}\nright {wav('r.wav')}\n").parent
    put(data / "text", "a one\nb two\n")
    put(data / "segments", "a left 0 0.5\nb right 0.5 1\n")
    put(data / "reco2file_and_channel", "left call A\nright call B\n")
    tables = written(data)
    assert tables["reco2file_and_channel"] == {"left": "call A", "right": "call B"}
    assert tables["wav.scp"] == read_table(data / "wav.scp")


def test_a_command_that_only_looks_like_ours_is_refused(tmp_path, wav):
    put(tmp_path / "wav.scp", f"a sox -V1 -D {wav()};date -t wav -e signed -b 16 -r 8000 - remix 1 |\n")
    put(tmp_path / "text", "a one\n")
    assert "allow_commands" in read(tmp_path).refusals[0]


@pytest.mark.parametrize("name", ["two\nlines 'a\\n'/a.wav", "a.wav:12", "a.wav "])
def test_any_path_keeps_to_its_line_of_wav_scp_and_is_read_back(wav, tmp_path, name):
    path = wav(name, format="WAV")
    write_kaldi(tmp_path / "data", [Utterance("u", "s", ("yes",), Audio(str(path)), 1.0)])
    [line] = (tmp_path / "data/wav.scp").read_text().splitlines()
    argument = re.search(r" -[Di] (.*) -(t wav -e|map)", line)[1]
    assert subprocess.run(f"cat {argument}", shell=True, capture_output=True).stdout == path.read_bytes()
    assert read_kaldi(tmp_path / "data", CorpusSettings()).utterances[0].audio == Audio(str(path))
