"""Corpora and text files in the forms that users bring."""

import csv
import gzip
import json
import re
from dataclasses import replace

import parselmouth
import pytest
from helpers import invoke
from hypothesis import given
from hypothesis import strategies as st
from praatio import textgrid

from asrkit import AsrkitError
from asrkit.corpus.checking import check_audio
from asrkit.corpus.labels import Interval, file_name, to_ctm, to_mlf, to_text, write_textgrid
from asrkit.corpus.layouts.kaldi import write_kaldi
from asrkit.corpus.reading import read_listing, rewrite, split_speakers
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.text import read_transcripts
from asrkit.corpus.utterance import Listing, Utterance

TEXT, WORDS = "a café au lait\nb\n", {"a": ["café", "au", "lait"], "b": []}


def write(folder, **files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / re.sub("_(?=[a-z]{3,4}$)", ".", name)).write_text(content)
    return folder


def listing(path, **settings):
    return check_audio(read_listing(path, CorpusSettings(**settings)), None)


def summary(path, **settings):
    found = listing(path, **settings)
    assert not found.refusals
    return {u.id: (u.speaker, " ".join(u.words), round(u.duration_s, 3), u.audio.channel) for u in found.utterances}


@pytest.mark.parametrize(
    "raw",
    [
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(
            TEXT.replace(old, new).encode()
            for old, new in [("\n", "\r\n"), ("\n", "\r"), ("\n", "\n\n"), (" ", "\t"), (" ", "\u00a0")]
        ),
        TEXT.rstrip().encode(),
        gzip.compress(TEXT.encode()),
    ],
)
def test_text_in_any_form_is_the_same(tmp_path, raw):
    (tmp_path / "text").write_bytes(raw)
    assert read_transcripts(tmp_path / "text") == WORDS


@pytest.mark.parametrize("padding", ["\0", " \0", "\0 ", " \0 "])
def test_a_stray_zero_byte_is_not_taken_for_utf16(tmp_path, padding):
    (tmp_path / "text").write_text(TEXT.replace("\n", padding + "\n", 1))
    with pytest.raises(AsrkitError, match="zero bytes"):
        read_transcripts(tmp_path / "text")


def test_a_code_page_needs_its_option(tmp_path):
    (tmp_path / "text").write_bytes(TEXT.encode("cp1252"))
    with pytest.raises(AsrkitError, match=r"line 1.*corpus\.encoding"):
        read_transcripts(tmp_path / "text")
    assert read_transcripts(tmp_path / "text", "cp1252") == WORDS


word = st.text("aé日'<\"=/.,;", min_size=1, max_size=6)


@given(st.dictionaries(word, st.lists(word, max_size=4)), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_transcripts_survive_a_round_trip(tmp_path_factory, texts, encoding):
    (path := tmp_path_factory.mktemp("text") / "text").write_text(to_text(texts), encoding)
    assert read_transcripts(path) == texts


def test_a_kaldi_directory_is_joined_by_id(tmp_path, wav):
    wav("audio/один два.wav"), wav("audio/b.wav")
    data = write(
        tmp_path / "data",
        wav_scp=f"b ../audio/b.wav\na {tmp_path}/audio/один два.wav\nc x.wav\n",
        text="a one\nb\nd two\n",
    )
    assert summary(data) == {"a": ("a", "one", 1, 0), "b": ("b", "", 1, 0)}
    assert set(listing(data).skipped) == {"c", "d"}
    write(data, utt2spk="b zed\na amy\n")
    assert [row[0] for row in summary(data).values()] == ["amy", "zed"]
    write(data, text="a one\nb two\na three\n")
    assert "line 3: the id a is a duplicate" in listing(data).refusals[0]


def test_segments_and_channels_survive_a_round_trip(tmp_path, wav):
    import numpy as np

    path = wav("a.wav", np.zeros((16000, 2)))
    data = write(
        tmp_path / "data", wav_scp=f"l {path}\nr {path}\n", text="a one\nb two\nc three\n",
        segments="a l 0 0.5\nb l 0.5 -1\nc r 1 2.4\n", reco2file_and_channel="l a A\nr a B\n",
    )  # fmt: skip
    expected = {"a": ("l", "one", 0.5, 0), "b": ("l", "two", 1.5, 0), "c": ("r", "three", 1, 1)}
    assert summary(data) == expected
    assert summary(data, channels={"l": 1})["a"][3] == 1
    write_kaldi(tmp_path / "again", listing(data).utterances)
    assert summary(tmp_path / "again") == expected


def test_commands_run_only_when_allowed(tmp_path, wav):
    data = write(tmp_path / "data", wav_scp=f"a touch {tmp_path}/ran; cat {wav()} |\n", text="a one\n")
    assert (
        "corpus.allow_commands"
        in invoke("prepare", "--recipe", "custom", "--corpus", data, "--exp", tmp_path / "exp", ok=False).output
    )
    assert "--allow-commands" in invoke("validate", data, ok=False).output
    assert not (tmp_path / "ran").exists()
    assert summary(data, allow_commands=True) == {"a": ("a", "one", 1, 0)}


def grid(path, tiers, form):
    made = textgrid.Textgrid(0, 1)
    for name, entries in tiers.items():
        made.addTier(textgrid.IntervalTier(name, entries, 0, 1))
    made.save(str(path), form, True)


def test_a_folder_of_recordings(tmp_path, wav):
    for name in ("amy/x.wav", "bob/x.WAV", "bob/y z.flac", "bob/w.wav", "talk.wav", "amy/alone.wav", "amy/._x.wav"):
        wav(name, format="WAV" if "flac" not in name else "FLAC")
    write(tmp_path / "amy", x_txt="one\ntwo\n", orphan_txt="nobody")
    write(tmp_path / "bob", x_lab="0 100 sil\n100 200 three\n")
    grid(
        tmp_path / "bob/y z.TextGrid",
        {"words": [(0, 0.5, "four"), (0.5, 1, "five")], "phones": [(0, 1, "f")]},
        "long_textgrid",
    )
    grid(tmp_path / "bob/w.TextGrid", {"text": [(0.1, 0.9, "six seven")]}, "short_textgrid")
    grid(tmp_path / "talk.TextGrid", {"Ann": [(0, 0.25, "hi there")], "Ben": [(0.5, 1, "hello")]}, "short_textgrid")
    assert summary(tmp_path) == {
        "amy-x": ("amy", "one two", 1, 0),
        "bob-x": ("bob", "three", 1, 0),
        "y_z": ("bob", "four five", 1, 0),
        "w": ("bob", "six seven", 0.8, 0),
        "talk-1-00000000": ("Ann", "hi there", 0.25, 0),
        "talk-2-00000500": ("Ben", "hello", 0.5, 0),
    }
    assert set(listing(tmp_path).skipped) == {"alone", "amy/orphan.txt"}


@pytest.mark.parametrize(
    "sheet",
    [
        'path,text,speaker\na.wav,"one, two",amy\nb.wav,three,bob\n',
        "Speaker;Path;TEXT\r\namy;a.wav;one, two\r\n;;\r\nbob;b.wav;three\r\n",
        "\ufeffMy recordings\t\t\n\n File name \tTranscript\tSpeaker\t\na.wav\tone, two\tamy\t\nb.wav\tthree\tbob",
        'sep=,\n"path", "text", "speaker"\n"a.wav", "one,\ntwo", "amy"\n"b.wav", "three", "bob"\n',
    ],
)
def test_spreadsheets_are_the_same(tmp_path, wav, sheet):
    wav("a.wav"), wav("b.wav")
    assert summary(write(tmp_path, list_csv=sheet)) == {"a": ("amy", "one, two", 1, 0), "b": ("bob", "three", 1, 0)}


def test_an_unquoted_separator_is_refused(tmp_path):
    write(tmp_path, list_csv="path,text,speaker\na.wav,one, two,amy\n")
    assert "line 2: more cells" in listing(tmp_path).refusals[0]


@given(st.lists(st.lists(word, max_size=4), min_size=1, max_size=5), st.sampled_from(",;\t"))
def test_spreadsheets_survive_a_round_trip(tmp_path_factory, texts, separator):
    with (path := tmp_path_factory.mktemp("sheet") / "list.csv").open("w", newline="") as file:
        csv.writer(file, delimiter=separator).writerows(
            [["path", "text"], *([f"{n}.wav", " ".join(t)] for n, t in enumerate(texts))]
        )
    assert [list(u.words) for u in read_listing(path, CorpusSettings()).utterances] == texts


@pytest.mark.parametrize("suffix", [".jsonl", ".jsonl.gz"])
def test_lhotse_manifests(tmp_path, wav, suffix):
    import numpy as np

    sources = [
        {"type": "file", "channels": [0], "source": str(wav("head.wav"))},
        {"type": "file", "channels": [1, 2], "source": str(wav("array.wav", np.zeros((8000, 2))))},
    ]
    manifests = {
        "recordings": [{"id": "r", "sources": sources, "sampling_rate": 8000}],
        "supervisions": [
            {
                "id": "a",
                "recording_id": "r",
                "start": 0.25,
                "duration": 0.5,
                "channel": 2,
                "text": "one",
                "speaker": "amy",
            },
            {"id": "b", "recording_id": "r", "start": 0, "duration": 1, "channel": [0, 1], "text": "two"},
        ],
    }
    for name, rows in manifests.items():
        raw = "\n".join(map(json.dumps, rows)).encode()
        (tmp_path / f"ami_{name}_all{suffix}").write_bytes(gzip.compress(raw) if suffix.endswith("gz") else raw)
    assert summary(tmp_path) == {"a": ("amy", "one", 0.5, 1), "b": ("r", "two", 1, 0)}
    assert listing(tmp_path).utterances[0].audio.start_s == 0.25


def test_a_corpus_with_nothing_usable_is_refused(tmp_path):
    (tmp_path / "empty").mkdir()
    result = invoke("run", "--recipe", "custom", "--corpus", tmp_path / "empty", "--exp", tmp_path / "exp", ok=False)
    assert "Nothing in the" in result.output


def test_a_single_set_is_split_by_speaker():
    one = Utterance("", "", (), None)
    sets = split_speakers(Listing([replace(one, id=str(n), speaker=str(n % 20)) for n in range(100)]), 0.1)
    speakers = [{u.speaker for u in own.utterances} for own in sets.values()]
    assert list(map(len, speakers)) == [16, 2, 2] and len(set.union(*speakers)) == 20


def test_fillers_noises_and_fragments_are_mapped():
    settings = CorpusSettings(replace={r"\[.*\]": "<unk>", "uh|um": "", r"(.*)_1": r"\1", r".*-": "<unk>"})
    assert rewrite(["uh", "[laughter]", "them_1", "th-", "drum"], settings) == ("<unk>", "them", "<unk>", "drum")
    assert rewrite(["今日は", "<unk>"], CorpusSettings(characters=True)) == ("今", "日", "は", "<unk>")


def test_validate_lists_every_fault_at_once(tmp_path, wav):
    data = write(
        tmp_path / "data", wav_scp=f"a {wav()}\nb gone.wav\nlong {wav()}\n", lexicon_txt="one W AH N\n",
        text="a one two\nb one\nc one\na again\nlong" + " one" * 40, lm_arpa="\\data\\\nngram 1=1\n\\1-grams:\n",
    )  # fmt: skip
    found = json.loads(invoke("validate", data, "--json", ok=False).stdout)
    for cause in ("cut short", "duplicate", "gone.wav", "c: it has no audio", "too short for its 40 words"):
        assert sum(cause in fault for fault in found["faults"]) == 1
    assert found["unknown_words"] == {"two": 1} and found["sets"]["data"]["utterances"] == 1


@given(st.lists(st.text(min_size=1, max_size=300), min_size=2, max_size=2, unique=True))
def test_ids_give_distinct_names_inside_their_folder(keys):
    names = [file_name(key, ".x") for key in keys]
    assert names[0] != names[1]
    assert not any("/" in name or "\0" in name or name[0] == "." or len(name.encode()) > 255 for name in names)


LABELS = [Interval(0.1, 0.5, 'say"<script>'), Interval(0.5, 0.9, "'ём")]


def test_praat_reads_our_textgrids(tmp_path):
    write_textgrid(tmp_path / "a.TextGrid", {"words": LABELS}, 1.0)
    theirs, call = parselmouth.read(str(tmp_path / "a.TextGrid")), parselmouth.praat.call
    read = [
        tuple(call(theirs, f"Get {what} of interval", 1, n) for what in ("start time", "end time", "label"))
        for n in (2, 3)
    ]
    assert read == [label[:3] for label in LABELS]


def test_another_reader_takes_our_master_label_files(tmp_path):
    import textgrid as gorman

    (tmp_path / "a.mlf").write_text(to_mlf({"u": [Interval(0, 0.25, "one"), Interval(0.25, 1, "two")]}))
    [theirs] = gorman.MLF(str(tmp_path / "a.mlf"))
    assert [(each.minTime, each.maxTime, each.mark) for each in theirs[0]] == [(0, 0.25, "one"), (0.25, 1, "two")]


def test_ctm_lines():
    assert to_ctm("u", [Interval(0.1, 0.5, "one", 0.987)]) == "u 1 0.100 0.400 one 0.99\n"
