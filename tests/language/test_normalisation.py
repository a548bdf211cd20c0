"""How numbers, signs and abbreviations are read in English."""

import pytest
from hypothesis import given, strategies

from asrkit.language.normalisation.english import spoken_forms


def ways(text):
    """Those of the word in angle brackets, or of the only one."""
    before, word, after = text.replace(">", "<").split("<") if "<" in text else ("", text, "")
    return [" ".join(reading) for reading in spoken_forms(word, before.strip(), after.strip())]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("$1,250", "one thousand two hundred fifty dollars; twelve hundred and fifty dollars"),
        ("$1", "one dollar; a dollar"),
        ("($3.50),", "three dollars and fifty cents; three fifty"),
        ("£0.05", "five pence"),
        ("20€", "twenty euros"),
        ("$2.5m", "two point five million dollars; two and a half million dollars"),
        ("<$5> million", "five"),
        ("$5 <million.>", "million dollars"),
        ("1987.", "nineteen eighty seven; one thousand nine hundred and eighty seven"),
        ("2005", "two thousand and five; two thousand five; twenty oh five"),
        ("1990s", "nineteen nineties"),
        ("'80s", "eighties"),
        ("100", "one hundred; a hundred"),
        ("007", "oh oh seven; zero zero seven"),
        ("3.14", "three point one four"),
        (".5", "point five"),
        ("-5°", "minus five degrees"),
        ("50%?", "fifty percent"),
        ("22nd", "twenty second; the twenty second of"),
        ("May <3,> 1987", "third; the third; three"),
        ("5/3/1987", "may third nineteen eighty seven; the fifth of march nineteen eighty seven"),
        ("2020-01-31", "january thirty first twenty twenty"),
        ("9:05", "nine oh five; five past nine"),
        ("21:45", "twenty one forty five; quarter to ten"),
        ("7:00pm", "seven p m; seven o'clock p m"),
        ("3/4", "three quarters; three fourths"),
        ("2½", "two and a half"),
        ("10-15", "ten to fifteen"),
        ("555-0123", "five five five oh one two three"),
        ("COVID-19", "covid nineteen"),
        ("5km", "five kilometers"),
        ("5 <mm>", "millimeters"),
        ("&", "and"),
        ("Dr.", "doctor; drive"),
        ("St", "saint; street"),
        ("<No.> 5", "number"),
        ("the <WHO> said", "w h o"),
        ("U.S.A.", "u s a"),
        ("Henry <VIII>", "the eighth"),
    ],
)
def test_the_usual_readings_are_offered(text, expected):
    assert set(expected.split("; ")) <= set(ways(text))


@pytest.mark.parametrize(
    "text", ["hello,", "don't", "well-known", "I", "No.", "mm", "wed", "AND <WHO> SAID", "--", "…"]
)
def test_an_ordinary_word_has_none(text):
    assert ways(text) == []


@given(strategies.text("0123456789$£%.,:/-'sthkm½²٣ ", min_size=1, max_size=40))
def test_anything_with_digits_is_read_in_letters(text):
    for word in text.split():
        found = spoken_forms(word)
        assert len(found) <= 40 and (found or not any(map(str.isdigit, word)))
        assert all(each.replace("'", "").isalpha() for reading in found for each in reading)
