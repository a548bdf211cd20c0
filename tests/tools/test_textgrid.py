"""Aligning a user's recordings with the transcripts beside them."""

import json

import numpy as np
import pytest
from helpers import invoke, write_grid
from praatio import textgrid

import asrkit


@pytest.fixture(scope="module")
def said(prompts):
    """Sentences that the model was not trained on, as (samples, text)."""
    chosen = [u for u in prompts["dev"] + prompts["test"] if 6 <= len(u.words) <= 20]
    return [(u.audio.read(8000), " ".join(u.words)) for u in chosen]


def joined(parts):
    """The samples end to end, and (start, end, text) of each."""
    edges = (np.cumsum([0, *(len(samples) for samples, _ in parts)]) / 8000).tolist()
    return np.concatenate([samples for samples, _ in parts]), list(zip(edges, edges[1:], (text for _, text in parts)))


def align(exp, audio, *flags, ok=True):
    result = invoke("textgrid", exp, audio, "--out", audio.parent / ".grids", "--json", *flags, ok=ok)
    return json.loads(result.stdout), result.stderr


def tiers_of(record):
    grid = textgrid.openTextgrid(record["textgrid"], False)
    return {name: grid.getTier(name).entries for name in grid.tierNames}


def lie_in(entries, span):
    start, end, text = span
    inside = entries[0].start >= start - 1e-3 and entries[-1].end <= end + 1e-3
    return inside and [entry.label for entry in entries] == text.split()


def test_words_stay_inside_their_interval_though_they_are_said_twice(copied, said, wav):
    samples, spans = joined([said[0], said[0], said[1]])
    path = wav("a.wav", samples)
    write_grid(path.with_suffix(".TextGrid"), {"utterances": [spans[1]]}, spans[-1][1])
    [record], warnings = align(copied, path)
    assert lie_in(tiers_of(record)["words"], spans[1])
    assert "has no transcript" in warnings and "2 cases" in warnings


def test_each_speaker_gets_tiers_and_a_flag_chooses_among_them(copied, said, wav):
    samples, spans = joined(said[:2])
    path = wav("a.wav", samples)
    write_grid(path.with_suffix(".TextGrid"), {"A": spans[:1], "B": spans[1:], "notes": spans}, spans[-1][1])
    [record], warnings = align(copied, path)
    tiers = tiers_of(record)
    assert list(tiers) == [f"{who} - {what}" for who in "AB" for what in ("words", "phones", "rate", "confidence")]
    assert lie_in(tiers["A - words"], spans[0]) and lie_in(tiers["B - words"], spans[1])
    assert "speech: A, B; left out: notes" in warnings and record["words"][-1]["speaker"] == "B"
    assert lie_in(tiers_of(align(copied, path, "--tiers", "B")[0][0])["words"], spans[1])


def test_speakers_who_talk_at_once_take_the_channels_in_order(copied, said, wav):
    length = max(len(samples) for samples, _ in said[:2])
    sides = [np.pad(samples, (0, length - len(samples))) for samples, _ in said[:2]]
    path = wav("a.wav", np.column_stack(sides))
    write_grid(path.with_suffix(".TextGrid"), {who: [(0, length / 8000, s[1])] for who, s in zip("AB", said)}, 60)
    tiers, system = tiers_of(align(copied, path, "--system", "tri")[0][0]), asrkit.TrainedSystem(copied, "tri")
    for channel, who in enumerate("AB"):
        alone = system.align(path, said[channel][1], channel=channel).words
        assert [word.start for word in tiers[f"{who} - words"]] == pytest.approx([word.start_s for word in alone])


@pytest.mark.parametrize("missing", [0, 1, 2])
def test_speech_without_a_transcript_is_marked_and_moves_no_word(copied, said, wav, missing):
    samples, spans = joined(said[:3])
    path, kept = wav("a.wav", samples), spans[:missing] + spans[missing + 1 :]
    path.with_suffix(".txt").write_text(" ".join(text for _, _, text in kept))
    [record], warnings = align(copied, path)
    words = tiers_of(record)["words"]
    [mark] = [word for word in words if word.label == "<untranscribed>"]
    assert (mark.start, mark.end) == pytest.approx(spans[missing][:2], abs=0.5)
    assert f"from {mark.start:.1f} to" in warnings
    words = [word for word in words if word is not mark]
    count = len(kept[0][2].split())
    assert lie_in(words[:count], (kept[0][0] - 0.1, kept[0][1] + 0.1, kept[0][2]))
    assert lie_in(words[count:], (kept[1][0] - 0.1, kept[1][1] + 0.1, kept[1][2]))


def test_a_long_recording_aligns_as_its_sentences_do_though_some_are_left_out(copied, said, wav):
    parts = (said * 3)[:45]
    samples, spans = joined(parts)
    kept, system = [*range(20), *range(26, 45)], asrkit.TrainedSystem(copied, "tri")
    whole = system.align(wav("a.wav", samples), " ".join(parts[at][1] for at in kept))
    alone = {text: system.align(wav("b.wav", own), text).words for own, text in said[:45]}
    expected = [spans[at][0] + word.start_s for at in kept for word in alone[parts[at][1]]]
    assert spans[-1][1] > 120
    assert np.mean(np.abs(np.array([word.start_s for word in whole.words]) - expected) < 0.05) > 0.9
    marked_s = sum(mark.end_s - mark.start_s for mark in whole.untranscribed)
    assert marked_s == pytest.approx(spans[26][0] - spans[20][0], rel=0.25)


def test_confidence_tells_a_wrong_word_from_the_right_ones(copied, said, wav):
    system, lowest = asrkit.TrainedSystem(copied, "tri"), []
    for samples, text in said[:10]:
        words = text.split()
        longest = max(range(len(words)), key=lambda at: len(words[at]))
        words[longest] = "goodbye"
        confidences = [word.confidence for word in system.align(wav("a.wav", samples), " ".join(words)).words]
        lowest.append(confidences[longest] == min(confidences) < 0.5 < np.median(confidences))
    assert sum(lowest) >= 8


def test_joined_words_are_aligned_one_by_one(copied, speech, wav):
    text = "That,agent—is/already...logged-on! Please enter your agent number followed by the pound key"
    words = asrkit.TrainedSystem(copied).align(wav("a.wav", speech[0]), text).words
    assert [word.label for word in words[:6]] == ["That,", "agent—", "is/", "already...", "logged-", "on!"]
    assert all(word.confidence > 0 for word in words)


def test_no_bad_file_stops_a_batch_and_one_cause_is_one_message(copied, said, wav, tmp_path):
    samples, text = said[0]
    for name in ("1", "2", "good", "long", "empty", "late"):
        wav(f"in/{name}.wav", samples).with_suffix(".txt").write_text(text)
    wav("in/nan.wav", np.append(samples, np.nan), subtype="FLOAT").with_suffix(".txt").write_text(text)
    for name in "12":
        (tmp_path / f"in/{name}.txt").write_bytes(f"“{text}”".encode("cp1252"))
    (tmp_path / "in/long.txt").write_text("goodbye " * 400)
    (tmp_path / "in/late.txt").write_text(f"50.0\t60.0\t{text}")
    (tmp_path / "in/empty.txt").write_text("\n")
    records, messages = align(copied, tmp_path / "in", ok=False)
    assert {record["id"]: record["text"] for record in records} == {"empty": "", "good": text}
    for cause in (
        "--encoding",
        "2 cases like this",
        "too short for its",
        "not numbers",
        "but its transcript has words",
        "is empty, but",
    ):
        assert messages.count(cause) == 1, cause


def test_the_channel_with_sound_is_read_unless_one_is_named(copied, said, wav):
    samples, text = said[0]
    path = wav("a.wav", np.column_stack([0 * samples, samples]))
    found = invoke("tempo", path, "--json")
    assert json.loads(found.stdout)[0]["syllables"] == pytest.approx(asrkit.tempo(path).syllables, abs=0.01)
    assert asrkit.tempo(path).syllables > 5 and "first channel is silent" in found.stderr
    mono = align(copied, wav("mono.wav", samples), "--text", text)[0][0]["words"]
    assert align(copied, path, "--text", text)[0][0]["words"] == mono
    for command in (["tempo"], ["transcribe", copied]):
        assert "channel that was read is silent" in invoke(*command, path, "--channel", 0).stderr


def test_a_subfolder_is_one_speaker_whatever_the_number_of_jobs(copied, said, wav, tmp_path):
    for number, (samples, text) in enumerate(said[:24]):
        wav(f"in/amy/{number}.wav", samples).with_suffix(".txt").write_text(text)
    one, two = (align(copied, tmp_path / "in", "--nj", jobs)[0] for jobs in (1, 2))
    assert one == two and len(one) == 24
    apart = align(copied, tmp_path / "in/amy")[0]
    assert [record["words"] for record in apart] != [record["words"] for record in one]
