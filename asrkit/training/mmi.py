"""Lattice-free maximum mutual information (MMI): a criterion that judges a network by whole paths of pdfs.

It is the likelihood of a chunk's own sequence of pdfs, divided by that of all sequences under a bigram of pdfs.
Cross-entropy asks for the right pdf at every frame. This asks only that the right path wins, as a decoder does.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use

from asrkit.base.arrays import Array
from asrkit.training.examples import UNLABELLED

CHUNK_STEPS = 64  # the least, so that a path holds several words
ACOUSTIC_SCALE = 0.2  # of the scores against the bigram, about as in decoding
TOLERANCE = 4  # frames by which a pdf may begin or end away from its alignment
BOOST = 0.1  # taken from the aligned pdf's scaled score among the rivals, so that it must win by a margin
_LEAK = 1e-8  # the weight of a jump from any state to any other, which keeps every sum within float32
_LEAST_SCORE = -20.0  # scaled, below a frame's best


class Graph(NamedTuple):
    """A path may begin in any state, by its weight in `start`, and end in any."""

    arcs: "scipy.sparse.csr_array"
    """(states, states) weights, from the row's state to the column's."""
    start: Array


def pdf_bigram(alignments: Iterable[Array], pdfs: int) -> Graph:
    """A state for each pdf, with the probabilities of the pdfs that follow it. Staying in a pdf costs nothing."""
    counts, frames = scipy.sparse.csr_array((pdfs, pdfs)), np.ones(pdfs)
    for labels in alignments:
        before, after = labels[:-1], labels[1:]
        changes = (before != after) & (before != UNLABELLED) & (after != UNLABELLED)
        counts += scipy.sparse.csr_array((np.ones(changes.sum()), (before[changes], after[changes])), (pdfs, pdfs))
        frames += np.bincount(labels[labels != UNLABELLED], minlength=pdfs)
    arcs = counts / np.maximum(counts.sum(axis=1), 1)[:, None] + scipy.sparse.eye_array(pdfs)
    return Graph(arcs.tocsr().astype(np.float32), (frames / frames.sum()).astype(np.float32))


def gradient(scores: Array, labels: Array, bigram: Graph) -> Array:
    """Of the negative log criterion, by the scaled `scores` (frames, pdfs, chunks). `labels` is (frames, chunks).

    It is each pdf's occupation on all paths, less that on the paths that agree with the labels.
    """
    is_labelled = labels != UNLABELLED
    likelihoods = ACOUSTIC_SCALE * (scores - scores.max(axis=1, keepdims=True))
    np.exp(likelihoods.clip(min=_LEAST_SCORE, out=likelihoods), out=likelihoods)
    unlabelled_frames, unlabelled_chunks = np.nonzero(~is_labelled)
    likelihoods[unlabelled_frames, :, unlabelled_chunks] = 1

    places, shares = _on_own_paths(likelihoods, labels)
    frames, chunks = np.nonzero(is_labelled)
    likelihoods[frames, labels[is_labelled], chunks] *= np.exp(-BOOST)
    difference = occupations(bigram, likelihoods)
    np.subtract.at(difference, places, shares)
    difference[unlabelled_frames, :, unlabelled_chunks] = 0
    return difference


def _on_own_paths(likelihoods: Array, labels: Array) -> tuple[tuple[Array, Array, Array], Array]:
    """The frame, pdf and chunk of each occupation, and its share. The graph is a chain of the labels' runs."""
    length, count = labels.shape
    frames, chunks = np.arange(length), np.arange(count)
    run_at = np.cumsum(np.diff(labels, axis=0, prepend=labels[:1]) != 0, axis=0)
    runs = np.arange(run_at.max() + 1)
    pdf_of_run = np.zeros((len(runs), count), np.int64)
    pdf_of_run[run_at, chunks] = labels.clip(min=0)

    earliest, latest = (run_at[(frames + by).clip(0, length - 1), None] for by in (-TOLERANCE, TOLERANCE))
    is_near = (earliest <= runs[:, None]) & (runs[:, None] <= latest)
    arcs = scipy.sparse.eye_array(len(runs)) + scipy.sparse.eye_array(len(runs), k=1)
    chain = Graph(arcs.tocsr().astype(np.float32), np.ones(len(runs), np.float32))
    shares = occupations(chain, likelihoods[:, pdf_of_run, chunks] * is_near)
    frame, run, chunk = np.nonzero(is_near)
    return (frame, pdf_of_run[run, chunk], chunk), shares[is_near]


def occupations(graph: Graph, likelihoods: Array) -> Array:
    """Forward-backward for all chunks at once: each state's posterior, (frames, states, chunks) like `likelihoods`."""
    forward, ones = graph.arcs.T.tocsr(), np.ones(len(graph.start), np.float32)
    shares, reached = np.empty_like(likelihoods), graph.start[:, None]
    for frame, own in enumerate(likelihoods):
        alpha = reached * own
        shares[frame] = alpha / (ones @ alpha)
        reached = forward @ shares[frame] + np.float32(_LEAK)
    beta = np.ones_like(likelihoods[0])
    for frame in reversed(range(len(likelihoods))):
        shares[frame] *= beta
        shares[frame] /= ones @ shares[frame]
        ahead = beta * likelihoods[frame]
        beta = graph.arcs @ (ahead / (ones @ ahead)) + np.float32(_LEAK)
    return shares
