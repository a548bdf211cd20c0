"""From the decoder's back-pointers, read backwards, to a word lattice."""

from typing import Any

import numpy as np

from asrkit.acoustic.dictionary import Dictionary
from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import FULL, in_place, step, with_room
from asrkit.language.lexicon.entries import SILENCE
from asrkit.language.ngram.model import END
from asrkit.search.decoding.tokens import MERGE
from asrkit.search.lattices.lattice import FINISH, PAUSE, Lattice

_ARC = np.dtype([("source", "i4"), ("target", "i4"), ("loss", "f4"), ("acoustic", "f4")])
"""From one word pointer to the next. It is behind the best arc to `target` by `loss`, of which `acoustic` is a part."""
_VISIT = np.dtype([("slack", "f4"), ("target", "i4"), ("loss", "f4")])
"""How far the best path through a pointer is behind; and the target that last came back to it, with what loss."""
_WAY_BACK = np.dtype([("pointer", "i8"), ("loss", "f8"), ("acoustic", "f8")])
_NO_PRON = -1  # at the utterance's start and end


def to_lattice(
    pointers: Array, best: int, taken: Array, dictionary: Dictionary, edges: Array, lm_weight: float, beam: float
) -> Lattice:
    """The paths within `beam` of the best, without LM scores. The first three arguments are what `search` returns."""
    arcs = _arcs_within(beam, pointers, best)
    kept, nodes = np.unique(np.concatenate([arcs["source"], arcs["target"]]), return_inverse=True)
    sources, targets = np.split(nodes, 2)
    word_ends = pointers[kept[:-1]]  # the last node is the utterance's end, which has no pointer
    frames = np.append(word_ends["frame"], len(taken) - 1)
    prons = np.append(word_ends["pron"], _NO_PRON)
    spoken = prons[targets]

    # The last node takes the best path's total. Arcs into it then score 0, unless the search ended inside a word.
    so_far = np.append(word_ends["acoustic"] + taken[word_ends["frame"]], 0)
    best_last_arc = np.where(spoken == _NO_PRON, arcs["loss"], -np.inf).argmax()
    so_far[-1] = so_far[sources[best_last_arc]]
    acoustic = so_far[targets] - so_far[sources] + arcs["acoustic"]

    vocabulary, words, variants = _named(spoken, dictionary)
    lattice = Lattice(
        vocabulary=vocabulary,
        times=edges[frames].astype(np.float64),
        sources=sources.astype(np.int32),
        targets=targets.astype(np.int32),
        words=words,
        variants=variants,
        acoustic=acoustic * lm_weight,
        lm=np.zeros(len(arcs)),
        lexical=dictionary.link_weights(prons[sources], spoken).astype(np.float64),
    )
    return lattice.with_arcs(np.argsort(sources, kind="stable"))


def _named(prons: Array, dictionary: Dictionary) -> tuple[Array, Array, Array]:
    """A lattice's vocabulary; and each pronunciation's word in it, and its variant."""
    spellings, finishes = dictionary.spellings, prons == _NO_PRON
    word_ids = np.where(finishes, 0, spellings.word[prons])
    distinct = np.unique(word_ids[word_ids > 0])
    names = dictionary.lexicon.words
    vocabulary = np.array([SILENCE, END, *(names[word] for word in distinct.tolist())])
    words = np.select([finishes, word_ids == 0], [FINISH, PAUSE], FINISH + 1 + distinct.searchsorted(word_ids))
    variants = np.where(finishes, 0, prons - spellings.first_pron[word_ids])
    return vocabulary, words, variants.astype(np.int32)


def _arcs_within(beam: float, pointers: Array, best: int) -> Array:
    """The arcs on paths within `beam` of the best, earliest first. The end is the pointer one past the last."""

    def attempt(room: int) -> Array | None:
        visits = np.zeros(len(pointers) + 1, _VISIT)
        visits["slack"][:-1] = -np.inf
        arcs = np.empty(room, _ARC)
        count = _read_backwards(pointers, best, float(beam), visits, np.empty(len(pointers) + 1, _WAY_BACK), arcs)
        return None if count == FULL else arcs[:count][::-1]

    return with_room(attempt, len(pointers) + 1)


@in_place
def _read_backwards(pointers: Array, best: int, beam: float, visits: Array, pending: Array, arcs: Array) -> int:
    """Fill `arcs`, latest first, and return how many there are."""
    end, count = len(pointers), 0
    for target in range(end, 0, -1):
        slack = visits[target].slack
        if slack == -np.inf:
            continue
        _put_way(pending[0], best if target == end else pointers[target].before, 0.0, 0.0)
        found = _arcs_into(target, -beam - 1e-4 - slack, pointers, visits, pending, arcs[count:])
        if found == FULL:
            return FULL
        for at in range(count, count + found):
            source = visits[arcs[at].source]
            source.slack = max(source.slack, slack + arcs[at].loss)
        count += found
    return count


@step
def _arcs_into(target: int, floor: float, pointers: Array, visits: Array, pending: Array, arcs: Array) -> int:
    """Go back from `pending[0]` through merges, while the loss is above `floor`. Keep the best arc from each word."""
    count, waiting = 0, 1
    while waiting:
        waiting -= 1
        at, loss, acoustic = pending[waiting].pointer, pending[waiting].loss, pending[waiting].acoustic
        pointer, visit = pointers[at], visits[at]
        if loss < floor or (visit.target == target and visit.loss >= loss):
            continue
        visit.target, visit.loss = target, loss
        if pointer.pron == MERGE:
            _put_way(pending[waiting], pointer.other, loss + pointer.score, acoustic + pointer.acoustic)
            _put_way(pending[waiting + 1], pointer.before, loss, acoustic)
            waiting += 2
            continue
        rival = 0
        while rival < count and pointers[arcs[rival].source].word != pointer.word:
            rival += 1
        if rival == len(arcs):
            return FULL
        if rival == count or loss > arcs[rival].loss:
            arc = arcs[rival]
            arc.source, arc.target, arc.loss, arc.acoustic = at, target, loss, acoustic
            count = max(count, rival + 1)
    return count


@step
def _put_way(way: Any, pointer: int, loss: float, acoustic: float) -> None:
    way.pointer, way.loss, way.acoustic = pointer, loss, acoustic
