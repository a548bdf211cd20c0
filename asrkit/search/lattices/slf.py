"""Lattices in HTK's Standard Lattice Format, with words on arcs and natural logarithms."""

import functools

from asrkit.corpus.labels import htk_escaped
from asrkit.language.lexicon.entries import JOINER
from asrkit.search.lattices.lattice import Lattice
from asrkit.search.lattices.nbest import Weights


@functools.lru_cache(maxsize=1 << 16)
def _escaped(text: str) -> str:
    return htk_escaped(text.replace(JOINER, "_"))


def to_slf(lattice: Lattice, key: str, weights: Weights) -> str:
    """`a` is the acoustic score, `l` the LM's, `r` the lexicon's, and `v` the variant from 1."""
    names = ["!NULL", "!NULL", *map(_escaped, lattice.vocabulary[2:].tolist())]
    lines = [
        "VERSION=1.0",
        f"UTTERANCE={_escaped(key)}",
        f"lmscale={weights.lm_weight:g} prscale={weights.lm_weight:g} "
        f"wdpenalty={-weights.penalty * weights.lm_weight + 0.0:g}",
        f"N={len(lattice.times)} L={len(lattice.sources)}",
    ]
    lines += [f"I={node} t={time:.3f}" for node, time in enumerate(lattice.times.tolist())]
    columns = (
        lattice.sources, lattice.targets, lattice.words, lattice.variants + 1,
        lattice.acoustic, lattice.lm, lattice.lexical,
    )  # fmt: skip
    lines += [
        f"J={arc} S={start} E={end} W={names[word]} v={variant} a={a:.3f} l={lm:.4f} r={r:.4f}"
        for arc, (start, end, word, variant, a, lm, r) in enumerate(zip(*(c.tolist() for c in columns)))
    ]
    return "\n".join(lines) + "\n"
