"""A sentence of names, money and dates, from a synthesiser that reads them in its own way."""

import shutil
import subprocess

import pytest
import soundfile

import asrkit

WORDS = "Dr. Zybrowski paid $1,250 on the 3rd of May 1987".split()  # noqa: SIM905 - it reads as a sentence


def spoken(words, path, voice):
    """How long they take."""
    subprocess.run(["espeak-ng", "-z", "-v", voice, "-w", path, " ".join(words)], check=True)
    return soundfile.info(path).duration


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")
@pytest.mark.parametrize("voice", ["en", "en-us"])
def test_it_aligns_word_by_word(voice, tmp_path):
    path = tmp_path / "a.wav"
    ends_s = [spoken(WORDS[:count], path, voice) for count in range(1, len(WORDS) + 1)]
    found = asrkit.TrainedSystem("english").align(path, " ".join(WORDS))
    assert [word.label for word in found.said] == WORDS and not found.untranscribed
    assert "SPN" not in [phone.label for phone in found.phones]
    assert [guess.word for guess in found.guesses] == ["Zybrowski"]
    # A word lasts up to a fifth of a second longer at the end of a sentence than inside it.
    assert [word.end_s for word in found.words] == pytest.approx([end_s - 0.1 for end_s in ends_s], abs=0.15)
    assert [word.start_s for word in found.words[1:]] == pytest.approx([end_s - 0.1 for end_s in ends_s[:-1]], abs=0.2)
