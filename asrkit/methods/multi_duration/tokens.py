"""Which path each token of a phone trains, and EM along those paths.

A unit with two paths has the long one's three states first, and the short one's after them.
"""

from dataclasses import replace

import numpy as np

from asrkit.acoustic.model import Dynamics, Model
from asrkit.acoustic.surgery import Graft, assemble, reshaped
from asrkit.acoustic.units import left_to_right
from asrkit.base.arrays import Array, offsets, owners
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.language.lexicon.entries import FILLER_PHONES
from asrkit.search.aligning import align
from asrkit.search.alignment import Alignment
from asrkit.search.columns import ALIGNMENT
from asrkit.training.reestimation import Schedule, reestimate

_LONG_STATES = 3
_NEXT, _SKIP = 1, 2  # the slots of these arcs in a state that has a skip


def with_skips(model: Model) -> Model:
    """`model` with the same pdfs, and a skip in every phone of speech, so that a token may last two frames."""
    phones = model.inventory.phones[len(FILLER_PHONES) :]
    return reshaped(model, dict.fromkeys(phones, left_to_right(3, skip=True)))


def with_rarer_skips(model: Model, exponent: float) -> Model:
    """`model` with each skip's share of the onward moves raised to `exponent`. The next state gets the rest."""
    transitions = model.dynamics.transitions[0].copy()
    skips = (transitions[:, _SKIP] > 0) & (model.pdf_phones >= len(FILLER_PHONES))
    onward = transitions[skips, _NEXT] + transitions[skips, _SKIP]
    share = (transitions[skips, _SKIP] / onward) ** exponent
    transitions[skips, _NEXT], transitions[skips, _SKIP] = onward * (1 - share), onward * share
    return replace(model, dynamics=Dynamics(transitions[None]))


def shaped_like(model: Model, other: Model) -> Model:
    """`model` with the topologies of `other`, whose units have as many states."""
    grafts = [
        Graft(unit, index, [(0, state) for state in range(unit.topology.size)])
        for index, unit in enumerate(other.inventory.units)
    ]
    return assemble([model], grafts)


def train_by_duration(model: Model, data: Dataset, thresholds: Array, schedule: Schedule) -> Model:
    """Viterbi EM of both paths' Gaussians, transitions and priors. `thresholds` is each phone's, in frames."""
    between_alignments = schedule.realign_every or schedule.iterations
    for done in range(0, schedule.iterations, between_alignments):
        data = align(data, model, schedule.align).derive(_rerouted_shard, model, thresholds)
        iterations = min(between_alignments, schedule.iterations - done)
        model, _ = reestimate(model, data, replace(schedule, iterations=iterations, realign_every=0, baum_welch=False))
        model = with_path_priors(model, data)
    return model


def _rerouted_shard(shard: Shard, model: Model, thresholds: Array) -> Columns:
    return {ALIGNMENT: [alignment and rerouted(alignment, model, thresholds) for alignment in shard[ALIGNMENT]]}


def rerouted(alignment: Alignment, model: Model, thresholds: Array) -> Alignment:
    """Each token on the path of its duration. One that took the other is divided evenly among its new states."""
    token, starts = owners(alignment.durations), offsets(alignment.durations)
    units, frames = alignment.units[token], alignment.durations[token]
    is_short = frames <= thresholds[model.inventory.tables.phone[units]]
    strayed = _has_two_paths(model)[units] & (is_short != (alignment.states >= _LONG_STATES))

    first_state = np.where(is_short, _LONG_STATES, 0)
    states = np.where(is_short, model.inventory.tables.size[units] - _LONG_STATES, _LONG_STATES)
    progress = (np.arange(len(token)) - starts[token] + 0.5) / frames
    even = first_state + (progress * states).astype(int)
    return replace(alignment, states=np.where(strayed, even, alignment.states).astype(np.int8))


def with_path_priors(model: Model, data: Dataset) -> Model:
    """`model` with each path as likely as it is among its phone's tokens in `alignment`."""
    tokens = data.sum(_tokens_by_path, model) + 1  # so that no path is closed
    priors = tokens / tokens.sum(axis=1, keepdims=True)
    units = list(model.inventory.units)
    for index in np.flatnonzero(_has_two_paths(model)):
        entry = np.zeros(units[index].topology.size)
        entry[[0, _LONG_STATES]] = priors[model.inventory.tables.phone[index]]
        units[index] = units[index]._replace(topology=units[index].topology._replace(entry=tuple(entry.tolist())))
    inventory = replace(model.inventory, units=tuple(units))
    return replace(model, dictionary=replace(model.dictionary, inventory=inventory))


def _tokens_by_path(shard: Shard, model: Model) -> Array:
    """(phones, 2) the tokens on the long path and on the short one."""
    tokens = np.zeros((len(model.inventory.phones), 2))
    for alignment in filter(None, shard[ALIGNMENT]):
        sounded = alignment.durations > 0
        first_states = alignment.states[offsets(alignment.durations)[:-1][sounded]]
        phones = model.inventory.tables.phone[alignment.units[sounded]]
        np.add.at(tokens, (phones, (first_states >= _LONG_STATES).astype(int)), 1)
    return tokens


def _has_two_paths(model: Model) -> Array:
    """(units,)"""
    tables = model.inventory.tables
    return (tables.size > _LONG_STATES) & (tables.phone >= len(FILLER_PHONES))
