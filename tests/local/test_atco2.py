"""ATCO2's reader, on files of its form."""

import pytest

from asrkit import AsrkitError, CorpusSettings
from asrkit.recipe.project import load_reader, project_root

SEGMENT = """<segment><start>{start}</start><end>{end}</end><speaker>{who}</speaker>
<speaker_label>{label}</speaker_label><text>{text}</text>
<tags><correct_transcript>{correct}</correct_transcript><non_english>0</non_english></tags></segment>"""
TEXT = "[#callsign]Swiss\u00a0One[/#callsign] [hes] contact Tower(to-) [noise] [NE French] bonne soirée [/NE]"


@pytest.fixture
def read(tmp_path):
    (tmp_path / "DATA").mkdir()
    for day in range(10):
        for time in ("090000", "091500"):
            said = SEGMENT.format(start=0, end=2.5, who="A", label="ATCO tower", text=TEXT, correct=1)
            unchecked = SEGMENT.format(start=2.5, end=4, who="B", label="SWR1", text="wrong", correct=0)
            path = tmp_path / f"DATA/LSZB_BERN_Tower_121_0MHz_2021041{day}_{time}.xml"
            path.write_text(f"<data>{said}{unchecked}</data>", encoding="utf-8")

    def read(**options):
        settings = CorpusSettings(name="atco2", path=tmp_path, options=options)
        corpus = load_reader(settings, project_root() / "recipes/atco2.yaml").prepare(settings)
        return corpus, [utterance for listing in corpus.sets.values() for utterance in listing.utterances]

    return read


def test_notes_are_dropped_and_a_channels_day_is_one_group(read):
    corpus, utterances = read()
    assert {each.words for each in utterances} == {("swiss", "one", "<unk>", "contact", "tower", "bonne", "soirée")}
    assert [len(listing.utterances) for listing in corpus.sets.values()] == [14, 2, 4]
    assert len(set(corpus.groups.values())) == len({each.speaker for each in utterances}) == 10
    assert (utterances[0].audio.end_s, utterances[0].audio.source[-4:]) == (2.5, ".wav")


def test_the_recipe_may_change_how_it_is_read(read):
    _, utterances = read(other_languages="unknown", speakers="recording")
    assert utterances[0].words[-2:] == ("tower", "<unk>") and len({each.speaker for each in utterances}) == 20


def test_a_damaged_file_is_named(read, tmp_path):
    (path := next(tmp_path.glob("DATA/*.xml"))).write_text("<data><segment>")
    with pytest.raises(AsrkitError, match=path.name):
        read()
