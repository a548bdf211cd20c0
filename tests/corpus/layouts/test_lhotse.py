import numpy as np
from listings import checked, put, said

STEREO = np.random.default_rng(0).normal(0, 0.1, (16000, 2))


def recording(source, **more):
    return {"id": "r", "sources": [{"type": "file", "channels": [0, 1], "source": str(source)}], **more}


def supervision(key, start, channel=0, **more):
    return {"id": key, "recording_id": "r", "start": start, "duration": 0.5, "channel": channel, "text": key, **more}


def test_switchboard_has_short_paths_and_one_name_for_both_sides(tmp_path, wav):
    wav("download/swb1/d1/data/r.sph", STEREO, format="NIST", subtype="ULAW")
    put(tmp_path / "m/swbd_recordings_all.jsonl", [recording("d1/data/r.sph")])
    sides = [supervision("a", 0, speaker="rA"), supervision("b", 1, 1, speaker="rA")]
    put(tmp_path / "m/swbd_supervisions_all.jsonl", sides)
    assert said(tmp_path / "m") == {"a": ("rA", "a", 0, 0.5, 0), "b": ("rB", "b", 1, 0.5, 1)}


def test_eval2000_has_other_names_and_markup(tmp_path, wav):
    put(tmp_path / "eval2000_recordings_all.jsonl", [recording(wav("r.wav", STEREO))])
    text = """so <contraction e_form="[we=>we]['re=>are]">we're here"""
    put(tmp_path / "eval2000_supervisions_unnorm.jsonl", [supervision("a", 0, text=text)])
    assert said(tmp_path)["a"][1] == "so we're here"


def test_resampled_recordings_are_read_and_faster_ones_are_not(tmp_path, wav):
    put(tmp_path / "supervisions.jsonl", [supervision("a", 1)])
    put(tmp_path / "recordings.jsonl", [recording(wav("r.wav", STEREO), transforms=[{"name": "Resample"}])])
    assert said(tmp_path) == {"a": ("r", "a", 1, 0.5, 0)}
    put(tmp_path / "recordings.jsonl", [recording(tmp_path / "r.wav", transforms=[{"name": "Speed"}])])
    assert "transforms" in checked(tmp_path).skipped["a"]


def test_a_supervision_in_two_cuts_counts_once(tmp_path, wav):
    whole = recording(wav("r.wav", STEREO))
    cuts = [
        {"id": "c0", "start": 0, "duration": 1, "recording": whole, "supervisions": [supervision("a", 0.75)]},
        {"id": "c1", "start": 1, "duration": 1, "recording": whole,
         "supervisions": [supervision("a", -0.25), supervision("b", 0.5, 1)]},
        {"id": "c2", "start": 0, "duration": 0.5, "recording": whole, "supervisions": []},
    ]  # fmt: skip
    put(tmp_path / "cuts.jsonl", cuts)
    assert said(tmp_path) == {"a": ("r", "a", 0.75, 0.5, 0), "b": ("r", "b", 1.5, 0.5, 1)}
