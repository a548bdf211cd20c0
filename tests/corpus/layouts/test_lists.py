"""Lists and public layouts, as they are published."""

import json

import pytest
from listings import checked, put, read, said


def test_common_voice_quotes_swallow_no_row(tmp_path, wav):
    sentences = ['"One two', "three", 'four five"', '"Six," she said', '"""Seven"" it is"']
    rows = [f"c{n % 2}\t{n}.mp3\tid{n}\t{text}\t2" for n, text in enumerate(sentences)]
    header = "client_id\tpath\tsentence_id\tsentence\tup_votes\n"
    for n in range(5):
        wav(f"en/clips/{n}.mp3")
    put(tmp_path / "en/validated.tsv", header + "\n".join(rows))
    put(tmp_path / "en/invalidated.tsv", header + rows[0])
    put(tmp_path / "en/clip_durations.tsv", "clip\tduration[ms]\n0.mp3\t1000\n")
    found = said(tmp_path)
    assert [found[str(n)][1] for n in range(5)] == [*sentences[:4], '"Seven" it is']
    assert "sentence_id, up_votes" in read(tmp_path).warnings.messages()[0]


def test_a_quote_that_spans_rows_of_a_csv_is_refused(tmp_path):
    put(tmp_path / "list.csv", 'path,text\na.wav,"one\nb.wav,two"\n')
    assert "line 2: a quote" in read(tmp_path).refusals[0]


@pytest.mark.parametrize(
    ("lines", "speaker"),
    [
        ('a|"1 2|"one two\nb|3"|three"\n', "lj"),
        ('a|"one two\nb|three"\n', "lj"),
        ('"a"|"1"|"""one two"|\n"b"|"3 "|"three"""|\n', "lj"),
        ('wavs/a.wav|7|"one two\nwavs/b.wav|7|three"\n', "7"),
        ('a|"one two|amy\nb|three"|amy\n', "amy"),
    ],
)
def test_ljspeech_and_its_kin(tmp_path, wav, lines, speaker):
    wav("lj/wavs/a.wav"), wav("lj/wavs/b.wav")
    put(tmp_path / "lj/metadata.csv", lines)
    assert said(tmp_path / "lj") == {"a": (speaker, '"one two', 0, 1, 0), "b": (speaker, 'three"', 0, 1, 0)}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", "file,participant,start_time,end_time,text\ntalk.wav,amy,0.25,0.75,one\n"),
        ("a.csv", "file,speaker,Onset (ms),Offset (ms),utterance\ntalk.wav,amy,250,750,one\n"),
        ("a.csv", "file;speaker;begin;duration;text\ntalk.wav;amy;00:00:00,250;0,5;one\n"),
        ("a.csv", "ID,duration,wav,start,stop,spk_id,wrd\nu,0.5,$data_root/talk.wav,2000,6000,amy,one\n"),
        ("a.csv", "ID,wav,start,stop,spk_id,wrd\nu,{data_root}/talk.wav,2000,6000,amy,one\n"),
        ("a.csv", "ID,duration,wav,start,stop,spk_id,wrd\nu,0.5,talk.wav,0.25,0.75,amy,one\n"),
        ("a.json", [{"audio_filepath": "talk.wav", "offset": 0.25, "duration": 0.5, "text": "one", "speaker": "amy"}]),
        ("a.json", json.dumps({"u": {"wav": {"file": "talk.wav", "start": 2000, "stop": 6000}, "words": "one",
                                     "spk_id": "amy"}}, indent=1)),
    ],
)  # fmt: skip
def test_times_and_speakers_under_their_many_names(tmp_path, wav, name, content):
    wav("talk.wav")
    put(tmp_path / name, content)
    assert list(said(tmp_path).values()) == [("amy", "one", 0.25, 0.5, 0)]


def test_two_people_may_start_together(tmp_path, wav):
    wav()
    put(tmp_path / "list.csv", "path,speaker,start,end,text\na.wav,amy,0,0.5,one\na.wav,bob,0,1,two\n")
    assert [row[:2] for row in said(tmp_path).values()] == [("amy", "one"), ("bob", "two")]


def test_hugging_face_rows_without_a_text_are_listed(tmp_path, wav):
    wav("data/a.wav"), wav("data/b.wav")
    rows = [{"file_name": "data/a.wav", "transcription": "one"}, {"file_name": "data/b.wav"}]
    put(tmp_path / "metadata.jsonl", rows)
    found = checked(tmp_path)
    assert [u.words for u in found.utterances] == [("one",)] and list(found.skipped) == ["line2"]


def test_the_audio_may_lie_elsewhere(tmp_path, wav):
    wav("far/away/x/a.wav")
    path = put(tmp_path / "save/lists/a.csv", "ID,wav,wrd\nu,$data_root/x/a.wav,one\n")
    assert list(said(path, audio_root=tmp_path / "far")) == ["u"]


@pytest.mark.parametrize(
    ("table", "stray"),
    [
        ("metadata.csv", "name,age\namy,30\n"),
        ("metadata.csv", "name|age\namy|30\n"),
        ("notes.csv", "file,text\na.wav,won\n"),
    ],
)
def test_a_stray_table_does_not_replace_the_transcripts(tmp_path, wav, table, stray):
    for name, text in (("a", "one"), ("b", "two")):
        put(wav(f"{name}.wav").with_suffix(".txt"), text)
    put(tmp_path / table, stray)
    assert [row[1] for row in said(tmp_path).values()] == ["one", "two"]
    assert table in read(tmp_path).warnings.messages()[0]


def test_librispeech_chapters(tmp_path, wav):
    for chapter in ("70", "71"):
        wav(f"part/7/{chapter}/7-{chapter}-0000.flac")
        put(tmp_path / f"part/7/{chapter}/7-{chapter}.trans.txt", f"7-{chapter}-0000 ONE TWO\n")
    put(tmp_path / "SPEAKERS.TXT", "7 | F")
    assert said(tmp_path) == {f"7-{chapter}-0000": ("7", "ONE TWO", 0, 1, 0) for chapter in ("70", "71")}


@pytest.mark.parametrize(
    "files",
    [
        ["wav48/p1/p1_001.wav"],
        ["wav48_silence_trimmed/p1/p1_001_mic1.flac", "wav48_silence_trimmed/p1/p1_001_mic2.flac"],
    ],
)
def test_vctk_counts_each_utterance_once(tmp_path, wav, files):
    first, *_ = map(wav, files)
    put(tmp_path / "txt/p1/p1_001.txt", "Please call.\n")
    assert said(tmp_path) == {"p1_001": ("p1", "Please call.", 0, 1, 0)}
    assert read(tmp_path).utterances[0].audio.source == str(first)
