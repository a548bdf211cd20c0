"""As much of each speaker's speech as a transform needs."""

from collections import defaultdict

from asrkit.corpus.dataset import Dataset

ENOUGH_S = 60.0


def enough_to_adapt(data: Dataset) -> Dataset:
    """With about `ENOUGH_S` of each speaker wanted, spread evenly over all that they say."""
    totals: dict[str, float] = defaultdict(float)
    for utterance in data.utterances:
        totals[utterance.speaker] += utterance.duration_s
    owed_s, wanted = dict.fromkeys(totals, 0.0), []
    for utterance in data.utterances:
        speaker = utterance.speaker
        if owed_s[speaker] >= 0:
            wanted.append(utterance)
            owed_s[speaker] -= utterance.duration_s
        owed_s[speaker] += utterance.duration_s * ENOUGH_S / max(totals[speaker], ENOUGH_S / 2)
    return data.only(wanted)
