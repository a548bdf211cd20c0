"""New models from the states of trained ones: other topologies, parallel paths and tagged copies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.dictionary import Dictionary
from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.model import Dynamics, Model
from asrkit.acoustic.tree import UNIT, UNUSED, ContextTree
from asrkit.acoustic.units import Inventory, Topology, Unit, parallel
from asrkit.base.arrays import Array, offsets, ranges


class Graft(NamedTuple):
    """A new unit, and where its states come from."""

    unit: Unit
    source: int
    """The unit that they are states of, which has this index in every donor."""
    states: Sequence[tuple[int, int]]
    """(donor, state) for each."""


def assemble(donors: Sequence[Model], grafts: Sequence[Graft], *, share_gaussians: bool = False) -> Model:
    """A model of `grafts`, otherwise like the first donor. Whatever no graft uses is dropped.

    Each donor keeps its own pdfs. With `share_gaussians`, all use the first donor's codebooks.
    """
    inventory = Inventory(donors[0].inventory.phones, tuple(graft.unit for graft in grafts))
    tree = _joined_tree(donors, grafts, inventory)
    transitions = np.concatenate([donor.dynamics.transitions[0] for donor in donors])
    initial, used = inventory.initial_transitions, set()
    for unit, state in zip(*np.nonzero(tree.roots != UNUSED)):
        used.update(pdfs := tree.leaves(unit, state))
        if ((initial[unit, state] > 0) != (transitions[pdfs[0]] > 0)).any():
            # Other arcs than it was trained with: the loop stays, and the new ways out share the rest.
            onward = initial[unit, state, 1:] / initial[unit, state, 1:].sum()
            transitions[pdfs, 1:] = (1 - transitions[pdfs, :1]) * onward
    kept = np.array(sorted(used))

    def renumbered(links: Array) -> Array:
        leaves = ~kept.searchsorted(~links).clip(0, len(kept) - 1)
        return np.where((links < 0) & (links != UNUSED), leaves, links).astype(np.int32)

    return replace(
        donors[0],
        dictionary=Dictionary(donors[0].lexicon, inventory, donors[0].dictionary.class_switch),
        tree=tree._replace(roots=renumbered(tree.roots), children=renumbered(tree.children)),
        emissions=_joined_emissions([donor.emissions for donor in donors], kept, share_gaussians),
        dynamics=Dynamics(transitions[kept][None]),
        unadapted=None,
    )


def _joined_tree(donors: Sequence[Model], grafts: Sequence[Graft], inventory: Inventory) -> ContextTree:
    first_node = offsets([len(donor.tree.asks) for donor in donors])
    first_pdf = offsets([donor.emissions.pdfs for donor in donors])

    def moved(links: Array, donor: int) -> Array:
        return links + np.where(links < 0, -first_pdf[donor], first_node[donor])

    roots = np.full(inventory.tables.entry.shape, UNUSED, np.int32)
    for index, graft in enumerate(grafts):
        for state, (donor, old_state) in enumerate(graft.states):
            roots[index, state] = moved(donors[donor].tree.roots[graft.source, old_state], donor)
    phones, sources = len(inventory.phones), [graft.source for graft in grafts]
    members = np.zeros((first_node[-1], max(len(grafts), phones)), bool)
    for start, tree in zip(first_node, (donor.tree for donor in donors)):
        for node, (asks, old) in enumerate(zip(tree.asks, tree.members)):
            answers = old[sources] if asks == UNIT else old[:phones]
            members[start + node, : len(answers)] = answers
    children = np.concatenate([moved(donor.tree.children, at) for at, donor in enumerate(donors)])
    return ContextTree(roots, np.concatenate([donor.tree.asks for donor in donors]), members, children)


def _joined_emissions(parts: Sequence[Emissions], pdfs: Array, shared: bool) -> Emissions:
    first_codebook = offsets([0 if shared else len(part.sizes) for part in parts])
    codebooks = np.concatenate([part.codebooks + first for part, first in zip(parts, first_codebook)])
    means, variances, sizes = (
        np.concatenate([getattr(p, name) for p in parts]) for name in ("means", "variances", "sizes")
    )
    weights = np.concatenate([part.weights[0] for part in parts])
    weights = weights[ranges(offsets(sizes[codebooks])[pdfs], sizes[codebooks[pdfs]])]
    kept, new_codebooks = np.unique(codebooks[pdfs], return_inverse=True)
    gaussians = ranges(offsets(sizes)[kept], sizes[kept])
    return Emissions(means[gaussians], variances[gaussians], sizes[kept], new_codebooks, weights[None])


def spread_states(old: int, new: int) -> list[int]:
    """The old states that a shorter topology keeps: the outer ones, which carry the contexts."""
    return np.linspace(0, old - 1, new).round().astype(int).tolist()


def reshaped(model: Model, topologies: Mapping[str, Topology]) -> Model:
    """`model` with new topologies for the phones named."""
    grafts = []
    for index, unit in enumerate(model.inventory.units):
        topology = topologies.get(unit.phone, unit.topology) if unit.topology.size else unit.topology
        states = [(0, state) for state in spread_states(unit.topology.size, topology.size)]
        grafts.append(Graft(unit._replace(topology=topology), index, states))
    return assemble([model], grafts)


def in_parallel(models: Sequence[Model], priors: Array) -> Model:
    """Each phone as a choice between the models' own. `priors` is (models, phones); 0 leaves a path out."""
    grafts = []
    for index, unit in enumerate(models[0].inventory.units):
        shares = priors[:, models[0].inventory.tables.phone[index]]
        paths = {at: model.inventory.units[index].topology for at, model in enumerate(models) if shares[at]}
        topology = parallel(list(paths.values()), (shares[shares > 0] / shares.sum()).tolist())
        states = [(donor, state) for donor, path in paths.items() for state in range(path.size)]
        grafts.append(Graft(unit._replace(topology=topology), index, states))
    return assemble(models, grafts)


def with_slopes(emissions: Emissions, classes: Array, powers: int, first_dim: int = 0) -> Emissions:
    """A regression that starts at zero, shared by the Gaussians of a class, on dimensions from `first_dim`."""
    classes, dims = np.unique(classes, return_inverse=True)[1], emissions.means.shape[1]
    slopes = np.zeros((classes.max() + 1, powers, dims))
    return replace(emissions, slopes=slopes, slope_classes=classes, slope_dims=np.arange(dims) >= first_dim)
