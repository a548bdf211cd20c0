"""The first half of the decoder's work at a frame: tokens move along the arcs inside their HMMs."""

from typing import Any, NamedTuple

import numpy as np

from asrkit.acoustic.units import EXIT, MOST_ARCS, NO_ARC
from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import either, step
from asrkit.search.decoding.tokens import DEAD, Hmms, Pointers, meet, offer, read, scored, write
from asrkit.search.decoding.workspace import USUAL_ONWARD, USUAL_STATES, USUAL_STAY, Workspace
from asrkit.search.graphs.hmms import HMM_PDFS, HMM_UNIT, HmmGraph


class Move(NamedTuple):
    """What going from one frame to the next costs."""

    transitions: Array
    """(pdfs, slots)"""
    lent: Array
    """(pdfs,) the look-ahead of the frame before, to be taken back."""
    scores: Array
    floor: float
    """Tokens at or below it are dropped."""


class _Hmm(NamedTuple):
    """One active instance, on its way from one frame to the next."""

    row: Array
    """Its row of `HmmGraph.hmms`."""
    states: Array
    """Its unit's row of `Workspace.states`."""
    before: Array
    after: Array
    at_exit: Any


@step
def advance(
    graph: HmmGraph, slots: Workspace, pointers: Pointers, old: Hmms, new: Hmms, leaving: Array, move: Move
) -> float:
    """Fill `new`, and `leaving` with the token at the end of each of its HMMs. Returns the best new score."""
    count, top = np.uint64(0), DEAD  # unsigned indices need no test for counting from the end
    for at in range(pointers.progress.active):
        instance, number = old.active[at].instance, old.active[at].hmm
        if old.active[at].best <= move.floor:
            slots.instance_slots[instance] = -1
            continue
        unit = np.uint32(graph.hmms[number, HMM_UNIT])
        hmm = _Hmm(graph.hmms[number], slots.states[unit], old.tokens[at], new.tokens[count], leaving[count])
        if slots.is_usual[unit]:  # constants let the compiler unroll the loop over states, and drop its look-ups
            best = _stay_or_go_on(pointers, move, hmm, USUAL_STATES, True)
        else:
            size = graph.units.size[unit]
            best = _stay_or_go_on(pointers, move, hmm, size, False)
            best = max(best, _jump(pointers, move, hmm, size, graph.units.targets[unit]))
        kept = new.active[count]
        kept.instance, kept.hmm, kept.best = instance, number, best
        slots.instance_slots[instance] = count
        count += np.uint64(1)
        top = max(top, best)
    pointers.progress.active = count
    return top


@step
def _stay_or_go_on(pointers: Pointers, move: Move, hmm: _Hmm, size: int, is_usual: bool) -> float:
    """Take an HMM's loops and its arcs to the next state. Returns its best score."""
    arriving, best = scored(read(hmm.before[0]), DEAD), DEAD
    for state in range(size):
        token, pdf = read(hmm.before[state]), np.uint32(hmm.row[HMM_PDFS + state])
        stay = np.uint8(USUAL_STAY) if is_usual else hmm.states[state].stay
        onward = np.uint8(USUAL_ONWARD) if is_usual else hmm.states[state].onward
        score = either(token.score > move.floor, token.score - move.lent[pdf], DEAD)
        here = scored(token, score + move.transitions[pdf, stay])
        if state:
            here = meet(pointers, arriving, here)
        here = scored(here, here.score + move.scores[pdf])
        write(hmm.after[state], here)
        best = max(best, here.score)
        arriving = scored(token, score + move.transitions[pdf, onward])
    write(hmm.at_exit, arriving)
    return best


@step
def _jump(pointers: Pointers, move: Move, hmm: _Hmm, size: int, targets: Array) -> float:
    """Take an HMM's other arcs. Returns the best score that they bring to a state."""
    best = DEAD
    for state in range(size):
        token, pdf, arcs = read(hmm.before[state]), hmm.row[HMM_PDFS + state], hmm.states[state]
        if not arcs.jumps or token.score <= move.floor:
            continue
        for slot in range(MOST_ARCS):
            target = targets[state, slot]
            if target == NO_ARC or slot == arcs.stay or slot == arcs.onward:
                continue
            score = token.score - move.lent[pdf] + move.transitions[pdf, slot]
            if target != EXIT:
                score += move.scores[hmm.row[HMM_PDFS + target]]
                best = max(best, score)
            offer(pointers, hmm.at_exit if target == EXIT else hmm.after[target], scored(token, score))
    return best
