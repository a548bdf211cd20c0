import numpy as np
import pytest

from asrkit import AsrkitError, Audio, Listing, Utterance
from asrkit.corpus.folds import fold_of, pooled


def listing(speakers, prefix=""):
    sizes = np.random.default_rng(0).integers(1, 30, 10 * speakers)
    said = [Utterance(f"{prefix}{at}", str(at % speakers), ("a",) * size, Audio("")) for at, size in enumerate(sizes)]
    return Listing(said)


@pytest.mark.parametrize("folds", [2, 5])
@pytest.mark.parametrize("is_grouped", [False, True])
def test_every_utterance_is_tested_once_and_no_group_is_divided(folds, is_grouped):
    whole = listing(40)
    groups = {each.id: str(int(each.speaker) // 2) for each in whole.utterances} if is_grouped else {}
    divided = [fold_of(whole, groups, fold, folds, 0.1) for fold in range(1, folds + 1)]
    tested, tuned = ([each.id for sets in divided for each in sets[name].utterances] for name in ("test", "dev"))
    assert sorted(tested) == sorted(each.id for each in whole.utterances) and len(set(tuned)) == len(tuned)
    total = sum(len(each.words) for each in whole.utterances)
    for sets in divided:
        own = [{groups.get(each.id, each.speaker) for each in part.utterances} for part in sets.values()]
        assert sum(map(len, own)) == len(set.union(*own)) == (20 if is_grouped else 40)
        shares = [sum(len(each.words) for each in sets[name].utterances) / total for name in ("dev", "test")]
        assert shares == pytest.approx([0.1, 1 / folds], abs=0.03)


def test_what_cannot_be_divided_is_refused():
    with pytest.raises(AsrkitError, match="needs 5 speakers or groups, and the corpus has 3"):
        fold_of(listing(3), {}, 1, 5, 0.1)
    with pytest.raises(AsrkitError, match="several have the id 0"):
        pooled({"train": listing(3), "test": listing(3)})
