"""A cell stays text in every form of a table."""

import pytest
from markdown_it import MarkdownIt

from asrkit.base.tables import Table
from asrkit.report.page import to_markdown


@pytest.mark.parametrize("text", ["<img src=x>", "\\<b>", "*a* _b_ `c`", "[a](b)", "a|b &amp;", "hm_hmm_hyp"])
def test_markdown_shows_titles_sentences_and_cells_as_they_are(text):
    page = to_markdown(text, [text], text, [Table(text, [text], [[text]])])
    inline = [token.children for token in MarkdownIt().enable("table").parse(page) if token.type == "inline"]
    assert [[(part.type, part.content) for part in parts] for parts in inline] == [[("text", text)]] * 6


def test_a_latex_row_does_not_begin_with_an_argument_of_the_line_break():
    lines = Table("two\nlines", ["a"], [["[noise]"], ["*b"]]).to_latex().splitlines()
    assert lines[0] == "% two lines" and lines[5:7] == [r"{}[noise] \\", r"{}*b \\"]
