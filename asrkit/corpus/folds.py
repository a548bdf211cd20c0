"""Cross-validation: a corpus divided so that every utterance is tested once, by models that never met its speaker."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from asrkit.base.errors import AsrkitError
from asrkit.corpus.reading import SETS, shuffled
from asrkit.corpus.utterance import Listing


def pooled(sets: Mapping[str, Listing]) -> Listing:
    whole = Listing()
    for listing in sets.values():
        whole.extend(listing)
    whole.files = list(dict.fromkeys(whole.files))
    if repeated := [key for key, uses in Counter(each.id for each in whole.utterances).items() if uses > 1]:
        raise AsrkitError(f"sets.folds joins the corpus's sets, but several have the id {repeated[0]}; rename them.")
    return whole


def fold_of(whole: Listing, groups: Mapping[str, str], fold: int, folds: int, held_out: float) -> dict[str, Listing]:
    """Train, dev and test of the fold with this number, from 1. An utterance with no group has its speaker's.

    Test is one part of the groups. Dev is about `held_out` of the words, from the next part, so no two folds share it.
    """
    group_of = {each.id: groups.get(each.id, each.speaker) for each in whole.utterances}
    words = Counter[str]()
    for utterance in whole.utterances:
        words[group_of[utterance.id]] += len(utterance.words)
    least = max(folds, 4 if folds == 2 else 3)
    if len(words) < least:
        raise AsrkitError(
            f"sets.folds is {folds}, which needs {least} speakers or groups, and the corpus has {len(words)}. "
            "Use fewer folds, or name the speakers in the corpus."
        )
    parts = _even_parts(words, folds)
    set_of = dict.fromkeys(parts[fold - 1], "test")
    candidates = shuffled(parts[fold % folds])[: -1 if folds == 2 else None]
    if not candidates:
        raise AsrkitError("One speaker or group has most of the corpus's words; raise sets.folds to 3 or more.")
    set_of |= dict.fromkeys(_nearest(candidates, words, held_out * words.total()), "dev")

    sets = {name: Listing(files=whole.files) for name in SETS}
    sets["train"] = replace(whole, utterances=[])
    for utterance in whole.utterances:
        sets[set_of.get(group_of[utterance.id], "train")].utterances.append(utterance)
    return sets


def _even_parts(words: Counter[str], count: int) -> list[list[str]]:
    """The largest group first, each into the part that has the fewest words."""
    parts: list[list[str]] = [[] for _ in range(count)]
    sizes = [0] * count
    for group in sorted(shuffled(words), key=words.__getitem__, reverse=True):
        smallest = min(range(count), key=lambda at: (sizes[at], len(parts[at])))
        parts[smallest].append(group)
        sizes[smallest] += words[group]
    return parts


def _nearest(candidates: list[str], words: Counter[str], wanted: float) -> list[str]:
    """Those that each bring the total nearer to the words `wanted`; at least one."""
    chosen, total = [], 0
    for group in candidates:
        if abs(total + words[group] - wanted) < abs(total - wanted):
            chosen.append(group)
            total += words[group]
    return chosen or [min(candidates, key=words.__getitem__)]
