"""Models small enough for brute force, and speech sampled from them."""

import itertools
from dataclasses import replace

import numpy as np
import scipy.special
import scipy.stats

from asrkit.acoustic.dictionary import Dictionary
from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.model import Dynamics, Model
from asrkit.acoustic.tree import LEFT, RIGHT, UNUSED, ContextTree
from asrkit.acoustic.units import EXIT, Inventory, Topology, Unit, left_to_right
from asrkit.corpus.audio import Audio
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.utterance import Utterance
from asrkit.frontend.mfcc import FeatureSettings
from asrkit.frontend.pipeline import FeaturePipeline
from asrkit.language.lexicon.entries import SILENCE, Lexicon, Pronunciation
from asrkit.search.alignment import Alignment

PHONES = ("SIL", "SPN", "a", "b", "c")
WORDS = {"a": ["a"], "ab": ["a b"], "ba": ["b a", "b c"], "cab": ["c a b"]}


def lexicon(words=WORDS):
    entries = [(word, phones, 1 / (1 + at)) for word, own in words.items() for at, phones in enumerate(own)]
    return Lexicon(Pronunciation(word, tuple(phones.split()), p, 0.3) for word, phones, p in entries)


def model(seed=0, *, states=2, dims=3, mixtures=2, contexts=True, spread=1.5, words=WORDS, phones=PHONES):
    """With `contexts`, a phone's first state depends on its left neighbour and its last on its right."""
    generator = np.random.default_rng(seed)
    units = [Unit(phone, "", "", left_to_right(1 if at < 2 else states)) for at, phone in enumerate(phones)]
    units += [Unit(phone, "", "zero", Topology()) for phone in phones[2:]]
    roots, asks, members, children, pdfs = np.full((len(units), states), UNUSED), [], [], [], 0
    for at, unit in enumerate(units):
        for state in range(unit.topology.size):
            if contexts and at >= 2 and state in (0, states - 1):
                roots[at, state] = len(asks)
                asks.append(RIGHT if state == states - 1 else LEFT)
                members.append(np.arange(len(phones)) % 2 == 1)
                children.append([~pdfs, ~(pdfs + 1)])
                pdfs += 2
            else:
                roots[at, state], pdfs = ~pdfs, pdfs + 1
    tree = ContextTree(
        roots.astype(np.int32),
        np.array(asks, np.int32),
        np.array(members, bool).reshape(-1, len(phones)),
        np.array(children, np.int32).reshape(-1, 2),
    )
    emissions = Emissions(
        generator.normal(0, spread, (pdfs * mixtures, dims)),
        generator.uniform(0.5, 1.5, (pdfs * mixtures, dims)),
        np.full(pdfs, mixtures),
        np.arange(pdfs),
        generator.dirichlet(np.full(mixtures, 8), pdfs).reshape(1, -1),
    )
    stay = generator.uniform(0.3, 0.7, (1, pdfs))
    transitions = np.stack([stay, 1 - stay, 0 * stay, 0 * stay], axis=2)
    pipeline = FeaturePipeline(FeatureSettings(cepstra=dims - 1, deltas=0))
    dictionary = Dictionary(lexicon(words), Inventory(tuple(phones), tuple(units)))
    return Model(pipeline, dictionary, tree, emissions, Dynamics(transitions))


def with_random_modes(plain, seed=1):
    generator, old = np.random.default_rng(seed), plain.emissions
    weights = generator.dirichlet(np.full(old.sizes[0], 3), (2, old.pdfs)).reshape(2, -1)
    side = np.tile(np.array([[-1.0, 0.3], [1.0, 0.3]])[:, None], (1, old.pdfs, 1))
    stay = np.stack([np.full(old.pdfs, 0.75), np.full(old.pdfs, 0.4)])
    transitions = np.stack([stay, 1 - stay, 0 * stay, 0 * stay], axis=2)
    dynamics = Dynamics(transitions, np.array([0.3, 0.7]), np.array([[0.9, 0.1], [0.2, 0.8]]))
    return replace(plain, emissions=replace(old, weights=weights, side_gaussians=side), dynamics=dynamics)


def log_densities(emissions, x, side=None):
    """(frames, modes, pdfs), straight from the formula."""
    z = emissions.side_inputs(side, len(x)).astype(float)
    means = np.tile(emissions.means, (len(x), 1, 1))
    if emissions.slopes is not None:
        means += np.einsum("tk,gkd->tgd", z, emissions.slopes[emissions.slope_classes])
    each = scipy.stats.norm.logpdf(x[:, None], means, np.sqrt(emissions.variances)).sum(axis=2)
    weighted = each[:, None, emissions.weight_gaussians] + np.log(emissions.weights)
    pdfs = [weighted[..., emissions.weight_pdfs == pdf] for pdf in range(emissions.pdfs)]
    out = np.stack([scipy.special.logsumexp(own, axis=2) for own in pdfs], axis=2)
    if emissions.side_gaussians is not None:
        mean, variance = np.moveaxis(emissions.side_gaussians, 2, 0)
        out += emissions.side_weight * scipy.stats.norm.logpdf(z[:, :1, None], mean, np.sqrt(variance))
    return out


def readings(model, words):
    """Each way to say `words`, as (entries, log probability), written from the lexicon's definition."""
    pause = model.lexicon.entries[0]
    for variants in itertools.product(*(model.lexicon.variants[word] for word in words)):
        for pauses in itertools.product([False, True], repeat=len(words) + 1):
            entries, weight = [], 0.0
            for entry, paused in zip([pause, *variants], pauses):
                entries += [entry] * (entry is not pause) + [pause] * paused
                weight += np.log(entry.probability * (entry.pause if paused else 1 - entry.pause))
            if entries:
                yield entries, weight


def unit_pdfs(model, entries):
    """(unit, its states' pdfs) for each phone of a reading, in its context."""
    phones = [(p, t) for e in entries for p, t in zip(e.phones, e.tags or [""] * len(e.phones))]
    ids = [0, *(model.inventory.phones.index(phone) for phone, _ in phones), 0]
    found = []
    for at, (phone, tag) in enumerate(phones):
        unit = model.inventory.ids[phone, "", tag]
        states = np.arange(model.inventory.units[unit].topology.size)
        found.append((unit, model.tree.pdfs(0 * states + ids[at], 0 * states + unit, 0 * states + ids[at + 2], states)))
    return found


def paths(model, words, frames):
    """Every path of left-to-right states as (pdfs, slots, graph weight)."""
    for entries, weight in readings(model, words):
        pdfs = np.concatenate([own for _, own in unit_pdfs(model, entries)])
        for cuts in itertools.combinations(range(1, frames), len(pdfs) - 1):
            ends = np.array([*cuts, frames])
            slots = np.zeros(frames, int)
            slots[ends - 1] = 1
            yield np.repeat(pdfs, np.diff(ends, prepend=0)), slots, weight


def sample(model, words, generator, side=None):
    """Features, side values and the true alignment. `side(generator, pdf)` replaces the model's own density."""
    e, d = model.emissions, model.dynamics
    entries = [model.lexicon.entries[0]] * (generator.random() < 0.5)
    for word in words:
        entries.append(model.lexicon.variants[word][0])
        entries += [model.lexicon.entries[0]] * (generator.random() < entries[-1].pause)
    mode, rows, values, states, durations = generator.choice(e.modes, p=d.mode_start), [], [], [], []
    spelled = unit_pdfs(model, entries)
    for unit, pdfs in spelled:
        state, before = 0 if len(pdfs) else EXIT, len(rows)
        while state != EXIT:
            pdf, a = pdfs[state], 0.0
            if side:
                a = side(generator, pdf)
            elif e.side_gaussians is not None:
                a = generator.normal(e.side_gaussians[mode, pdf, 0], np.sqrt(e.side_gaussians[mode, pdf, 1]))
            own = e.weight_pdfs == pdf
            g = generator.choice(e.weight_gaussians[own], p=e.weights[mode, own])
            shift = 0 if e.slopes is None else a ** np.arange(1, e.powers + 1) @ e.slopes[e.slope_classes[g]]
            rows.append(generator.normal(e.means[g] + shift, np.sqrt(e.variances[g])))
            values.append(a)
            states.append(state)
            state = model.inventory.tables.targets[unit, state, generator.choice(4, p=d.transitions[mode, pdf])]
            mode = generator.choice(e.modes, p=d.mode_switch[mode])
        durations.append(len(rows) - before)
    names, lengths = np.array([entry.word for entry in entries]), np.array([len(entry.phones) for entry in entries])
    units = np.array([unit for unit, _ in spelled], np.int32)
    alignment = Alignment(names, 0 * lengths, lengths, units, np.array(durations, np.int32), np.array(states, np.int8))
    return np.array(rows, np.float32), np.array(values, np.float32), alignment


def corpus(model, utterances=60, seed=0, side=None, length=8):
    """A dataset of sampled speech with every column that training reads."""
    generator, vocabulary = np.random.default_rng(seed), model.lexicon.words[2:]
    spoken = [tuple(generator.choice(vocabulary, length).tolist()) for _ in range(utterances)]
    return dataset([sample(model, words, generator, side) for words in spoken])


def dataset(samples):
    listed = [
        Utterance(f"u{at:04d}", "s", tuple(w for w in a.words.tolist() if w != SILENCE), Audio(""), len(x) / 100)
        for at, (x, _, a) in enumerate(samples)
    ]

    def columns(shard):
        x, side, alignments = zip(*(samples[int(utterance.id[1:])] for utterance in shard.utterances))
        edges, means = [np.arange(len(own) + 1) / 100 for own in x], [0 * own[0] for own in x]
        return {"features": x, "cepstra": x, "mean": means, "side": side, "alignment": alignments, "edges": edges}

    return Dataset.of(listed).derive(columns)
