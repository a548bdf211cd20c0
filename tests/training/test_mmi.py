"""The sequence criterion, against a sum over every path."""

import itertools

import numpy as np
import pytest

from asrkit.training import mmi

ALIGNMENTS = [np.array([0, 0, 1, 2, 2, 0, 2, -1, -1, 1, 1, 2]), np.array([1, 0, 1, 1])]


def runs(path):
    return [pdf for pdf, _ in itertools.groupby(path)]


def test_the_bigram_counts_changes_of_pdf_but_none_across_shards_or_unlabelled_frames():
    graph = mmi.pdf_bigram(ALIGNMENTS, 4)
    expected = [[1, 2 / 3, 1 / 3, 0], [1 / 3, 1, 2 / 3, 0], [1, 0, 1, 0], [0, 0, 0, 1]]
    np.testing.assert_allclose(graph.arcs.toarray(), expected, rtol=1e-6)
    np.testing.assert_allclose(graph.start, np.array([5, 7, 5, 1]) / 18, rtol=1e-6)


def occupations(paths, weights, pdfs):
    return np.einsum("n,ntp->tp", weights / weights.sum(), np.eye(pdfs)[paths])


def by_enumeration(scores, labels, graph, tolerance):
    frames, arcs = np.arange(len(labels)), graph.arcs.toarray()
    paths = np.array(list(itertools.product(range(3), repeat=len(labels))))
    likelihoods = np.exp(mmi.ACOUSTIC_SCALE * scores[frames, paths].sum(axis=1) - mmi.BOOST * (paths == labels).sum(1))
    rivals = occupations(paths, likelihoods * graph.start[paths[:, 0]] * arcs[paths[:, :-1], paths[:, 1:]].prod(1), 3)

    run_at = np.cumsum(np.r_[0, np.diff(labels) != 0])
    near = [set(run_at[max(frame - tolerance, 0) : frame + tolerance + 1]) for frame in frames]
    in_order = [each for each in itertools.product(*near) if set(np.diff(each)) <= {0, 1}]
    own = np.array(runs(labels))[np.array(in_order)]
    return rivals - occupations(own, np.exp(mmi.ACOUSTIC_SCALE * scores[frames, own].sum(axis=1)), 3)


@pytest.mark.parametrize("tolerance", [0, 1, 2])
def test_the_gradient_is_the_occupation_on_all_paths_less_that_on_the_labels_paths(monkeypatch, tolerance):
    monkeypatch.setattr(mmi, "TOLERANCE", tolerance)
    graph, labels = mmi.pdf_bigram(ALIGNMENTS, 3), np.array([[0, 0, 1, 2, 2, 2, 0], [2, 2, 2, 2, 2, 0, 0]]).T
    scores = np.random.default_rng(0).normal(0, 8, (7, 3, 2)).astype(np.float32)
    found = mmi.gradient(scores, labels, graph)
    for chunk in range(2):
        expected = by_enumeration(scores[:, :, chunk], labels[:, chunk], graph, tolerance)
        np.testing.assert_allclose(found[:, :, chunk], expected, atol=1e-4)
        assert np.abs(expected).max() > 0.3


def test_unlabelled_frames_teach_nothing_and_their_scores_change_nothing():
    graph, labels = mmi.pdf_bigram(ALIGNMENTS, 3), np.array([[0, 1, 2, -1, -1, 0, 1], [-1] * 7]).T
    scores = np.random.default_rng(0).normal(0, 8, (7, 3, 2)).astype(np.float32)
    found = mmi.gradient(scores, labels, graph)
    assert not found[3:5, :, 0].any() and not found[:, :, 1].any() and found[:3, :, 0].any()
    scores[3:5] *= -2
    np.testing.assert_array_equal(mmi.gradient(scores, labels, graph), found)


def test_a_network_that_is_sure_and_wrong_for_long_gets_a_finite_gradient_towards_the_labels():
    labels = np.repeat([0, 1, 2], 100)[:, None]
    scores = -1000 * np.eye(3, dtype=np.float32)[labels[:, 0]][:, :, None]
    found = mmi.gradient(scores, labels, mmi.pdf_bigram(ALIGNMENTS, 3))[:, :, 0]
    np.testing.assert_allclose(found.sum(axis=1), 0, atol=1e-4)
    np.testing.assert_allclose(found[[50, 150, 250], [0, 1, 2]], -1, atol=1e-3)
