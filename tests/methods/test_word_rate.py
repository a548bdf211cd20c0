"""Word-level rate classes on speech that has them, and multiwords."""

from dataclasses import replace

import numpy as np
import pytest
import tiny

from asrkit.language import grammar
from asrkit.language.lexicon.entries import JOINER, SILENCE, Lexicon
from asrkit.language.lexicon.multiwords import estimate_joined, frequent_runs
from asrkit.language.ngram.kneser_ney import estimate
from asrkit.language.ngram.model import word_loop
from asrkit.methods.base import Training
from asrkit.methods.baselines.triphones import Triphones
from asrkit.methods.word_rate.classes import WordRate
from asrkit.methods.word_rate.multiwords import Multiwords, joined
from asrkit.scoring.errors import count_errors
from asrkit.search.aligning import align
from asrkit.search.alignment import AlignSettings
from asrkit.search.decoding.passes import decode
from asrkit.search.decoding.recogniser import DecodeSettings, Recogniser

ALIGN = AlignSettings(beam=200)
DECODE = DecodeSettings(beam=50, lm_weight=2, penalty=0)
SIZE = {"iterations": 8, "frames_per_state": 20, "frames_per_gaussian": 20, "word_position": False}
WORDS = {"ab": ["a b"], "ac": ["a c"], "ba": ["b a"], "bc": ["b c"], "ca": ["c a"], "cb": ["c b"]}
TRUTH = tiny.model(states=3, spread=5, contexts=False, mixtures=1, words=WORDS)
TRUTH = replace(
    TRUTH, dictionary=replace(TRUTH.dictionary, inventory=replace(TRUTH.inventory, units=TRUTH.inventory.units[:5]))
)
AB_CA = f"ab{JOINER}ca"


def task(parent, data):
    return Training(data, parent.lexicon, parent.pipeline.settings, ALIGN, parent=parent)


def at_two_rates(utterances, seed):
    """Each word is fast or slow throughout, and rate moves every phone: a fast a sounds like a slow b, and so on."""
    generator, samples = np.random.default_rng(seed), []
    for _ in range(utterances):
        _, _, alignment = tiny.sample(TRUTH, generator.choice(list(WORDS), 8), generator)
        is_fast = np.repeat(generator.random(len(alignment.words)) < 0.5, alignment.lengths)
        x, states, durations = [], [], []
        for unit, fast in zip(alignment.units, is_fast):
            own = np.repeat(np.arange(3 if unit else 1), generator.integers(*((2, 4) if fast else (3, 6))))
            means = np.column_stack([np.full(len(own), 4 * (unit + fast) if unit else -8), 6 * own, 0 * own])
            x.append(generator.normal(means))
            states.append(own)
            durations.append(len(own))
        alignment = replace(alignment, durations=np.array(durations), states=np.concatenate(states).astype(np.int8))
        samples.append((np.concatenate(x).astype(np.float32), np.zeros(sum(durations)), alignment))
    return tiny.dataset(samples)


def word_errors(model, data):
    recogniser = Recogniser(model, grammar.from_ngrams(word_loop(list(WORDS)), model.lexicon), DECODE)
    heard = decode(data.without_transcripts(), recogniser).items("hypothesis")
    return sum(count_errors(u.words, words.tolist()).errors for u, (_, words) in zip(data.utterances, heard))


@pytest.mark.slow
def test_rate_classes_beat_a_control_of_their_size_where_rate_changes_the_phones():
    train, test = at_two_rates(100, 0), at_two_rates(40, 1)
    parent = Triphones(**SIZE, states=11, gaussians=22).train(task(TRUTH, train))
    control = Triphones(**SIZE, states=20, gaussians=40).train(task(parent, train))
    classed = WordRate(**SIZE, states=20, gaussians=40).train(task(parent, train))
    assert classed.parameters <= control.parameters
    assert word_errors(classed, test) < 0.7 * word_errors(control, test)

    by_chance = WordRate(**SIZE, states=20, gaussians=40, shuffled=True).train(task(parent, train))
    assert word_errors(classed, test) < 0.7 * word_errors(by_chance, test)


def said(words, generator):
    """With a long pause wherever `words` mark one, and no other."""
    fluent = TRUTH.with_lexicon(Lexicon(entry._replace(pause=0.0) for entry in TRUTH.lexicon.entries))
    transitions = fluent.dynamics.transitions.copy()
    transitions[0, 0, :2] = 0.9, 0.1
    return tiny.sample(replace(fluent, dynamics=fluent.dynamics._replace(transitions=transitions)), words, generator)


def test_words_are_joined_only_where_the_speaker_did_not_pause():
    generator = np.random.default_rng(0)
    sentences = [["ab", "ca", SILENCE, "bc"]] * 20 + [["ab", SILENCE, "ca", SILENCE, "bc"]] * 10
    data = tiny.dataset([said(words, generator) for words in sentences])
    model = Multiwords(**SIZE, states=11, gaussians=11, least_reduced=None).train(task(TRUTH, data))
    assert model.lexicon.multiwords == [AB_CA]

    data = align(data, model, ALIGN)
    spoken = [alignment.words[alignment.is_speech].tolist() for _, alignment in data.items("alignment")]
    assert spoken == [[AB_CA, "bc"]] * 20 + [["ab", "ca", "bc"]] * 10

    classed = WordRate(**SIZE, states=20, gaussians=20).train(task(model, data))
    for entry in classed.lexicon.variants["ab"]:
        assert entry.pause > 0.5  # it stands alone only before a pause


def test_no_run_reaches_across_a_pause():
    assert frequent_runs([["a", "b", SILENCE, "c"]], 10, 1) == [("a", "b")]


def test_a_bigram_with_multiwords_sees_past_the_last_word():
    """What follows `ca` depends on the word before it."""
    model = TRUTH.with_lexicon(
        Lexicon([*TRUTH.lexicon.entries, joined([TRUTH.lexicon.variants[word][0] for word in ("ab", "ca")])])
    )
    text = [["ab", "ca", "bc"], ["ba", "ca", "cb"]] * 50

    def chance(ngrams, words):
        x = said(words, np.random.default_rng(0))[0]
        recogniser = Recogniser(model, grammar.from_ngrams(ngrams, model.lexicon), DECODE)
        lattice = recogniser.decode(x, np.arange(len(x) + 1) / 100)
        assert " ".join(lattice.best(DECODE.weights)).split() == words
        return np.exp(lattice.lm[lattice.best_arcs(DECODE.weights)].sum())

    assert chance(estimate(text), ["ab", "ca", "bc"]) == pytest.approx(0.25, abs=0.03)
    longer = estimate_joined(text, model.lexicon, order=2, min_count=1)
    assert chance(longer, ["ab", "ca", "bc"]) == pytest.approx(0.5, abs=0.05)
    assert chance(longer, ["ab", "ca", "cb"]) < 0.01
    assert chance(longer, ["ab", "ba"]) > 0  # though the text never has `ab` alone
