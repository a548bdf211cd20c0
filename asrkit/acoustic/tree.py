"""Context trees: which density (pdf) serves a state of a unit between two phones."""

from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array

LEFT, RIGHT, UNIT = 0, 1, 2
UNUSED = np.iinfo(np.int32).min


class ContextTree(NamedTuple):
    """A forest. A link is a node's index, or `~pdf` (negative) for a leaf."""

    roots: Array
    """(units, states) links; UNUSED past the end of a topology."""
    asks: Array
    """(nodes,) LEFT, RIGHT or UNIT."""
    members: Array
    """(nodes, phones or units) true for the values that answer yes."""
    children: Array
    """(nodes, 2) links for no and for yes."""

    def pdfs(self, left: Array, unit: Array, right: Array, state: Array) -> Array:
        """The pdf of each of many states in context."""
        links, values = self.roots[unit, state], np.stack([left, right, unit])
        while len(open_ := np.flatnonzero(links >= 0)):
            nodes = links[open_]
            answers = self.members[nodes, values[self.asks[nodes], open_]]
            links[open_] = self.children[nodes, answers.astype(np.intp)]
        return ~links

    def leaves(self, unit: int, state: int) -> list[int]:
        """Every pdf that the state has in some context."""
        found, links = [], [int(self.roots[unit, state])]
        while links:
            if (link := links.pop()) < 0:
                found.append(~link)
            elif self.asks[link] == UNIT:
                links.append(int(self.children[link, int(self.members[link, unit])]))
            else:
                links += self.children[link].tolist()
        return found


def context_free(pdfs: Array) -> ContextTree:
    """The tree that asks nothing. `pdfs` is (units, states), with -1 where there is no state."""
    roots = np.where(pdfs < 0, UNUSED, ~pdfs).astype(np.int32)
    return ContextTree(roots, np.zeros(0, np.int32), np.zeros((0, 1), bool), np.zeros((0, 2), np.int32))
