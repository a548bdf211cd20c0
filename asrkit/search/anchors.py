"""Dividing a long recording and its transcript at the same places, so that the parts align one by one.

The recording is recognised with a bigram of its own transcript. Where several words in a row come out as
written they are an *anchor*, and the cuts go into the pauses between anchored words.
"""

from collections.abc import Sequence
from typing import NamedTuple

from asrkit.acoustic.model import Model
from asrkit.corpus.labels import Interval
from asrkit.language.grammar import from_ngrams
from asrkit.language.kneser_ney import estimate
from asrkit.search.lattice import FINISH, Lattice
from asrkit.search.recogniser import DecodeSettings, Recogniser

_SEARCH = DecodeSettings(beam=12, max_active=300, lattice_beam=0, lm_weight=14, penalty=0)
_SENTENCE_WORDS = 25  # the transcript is one sentence, but pieces of the recording start and end anywhere
_MARGIN = 2  # matching words on each side of a cut
_SHORTEST_PART_S, _USUAL_PART_S = 5.0, 25.0


class Cut(NamedTuple):
    word: int
    """How many words of the transcript come before it."""
    time_s: float
    pause_s: float = 0.0


def transcript_recogniser(model: Model, words: Sequence[str]) -> Recogniser:
    """`words` are spelled as in the model's lexicon."""
    sentences = [words[at : at + _SENTENCE_WORDS + 1] for at in range(0, len(words), _SENTENCE_WORDS)]
    return Recogniser(model, from_ngrams(estimate(sentences), model.lexicon), _SEARCH)


def heard_words(lattice: Lattice, start_s: float) -> list[Interval]:
    """The best path of a piece that begins at `start_s`."""
    arcs = lattice.best_arcs(_SEARCH.weights)
    arcs = arcs[lattice.words[arcs] > FINISH]
    starts, ends = (start_s + lattice.times[nodes[arcs]] for nodes in (lattice.sources, lattice.targets))
    return list(map(Interval, starts.tolist(), ends.tolist(), lattice.vocabulary[lattice.words[arcs]].tolist()))


def choose_cuts(words: Sequence[str], heard: Sequence[Interval], start_s: float, end_s: float) -> list[Cut]:
    """From the start to the end, each at the longest anchored pause within reach of the one before."""
    cuts, candidates = [Cut(0, start_s)], _anchored(words, heard)
    at = 0
    while end_s - cuts[-1].time_s > _USUAL_PART_S:
        while at < len(candidates) and candidates[at].time_s < cuts[-1].time_s + _SHORTEST_PART_S:
            at += 1
        if at == len(candidates):
            break
        stop = at + 1
        while stop < len(candidates) and candidates[stop].time_s < cuts[-1].time_s + _USUAL_PART_S:
            stop += 1
        cuts.append(max(candidates[at:stop], key=lambda cut: cut.pause_s))
    return [*cuts, Cut(len(words), end_s)]


def _anchored(words: Sequence[str], heard: Sequence[Interval]) -> list[Cut]:
    from rapidfuzz.distance import Levenshtein

    ids: dict[str, int] = {}
    written = [ids.setdefault(word, len(ids)) for word in words]
    recognised = [ids.setdefault(word.label, len(ids)) for word in heard]
    cuts = []
    for block in Levenshtein.editops(written, recognised).as_matching_blocks():
        for inside in range(_MARGIN, block.size - _MARGIN + 1):
            before, after = heard[block.b + inside - 1], heard[block.b + inside]
            middle_s = round((before.end_s + after.start_s) / 2, 2)
            cuts.append(Cut(block.a + inside, middle_s, after.start_s - before.end_s))
    return cuts
