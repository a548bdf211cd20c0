"""What frame-period adaptation does to the naturally fast and slow utterances of a whole set.

Only those whose period changes are decoded, since the others give the same words. Usage:

    python utils/evaluation/whisper_extremes.py EXP SET

EXP needs stage 0 only. The systems are `whisper` and `whisper_fp_slow`, as conf/whisper.yaml has them.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import threadpoolctl

from asrkit.base.tables import Table
from asrkit.corpus.utterance import Utterance
from asrkit.methods.neural.whisper import Whisper, WhisperByRate
from asrkit.methods.neural.whisper_network import STANDARD_MS
from asrkit.pipeline.experiment import Experiment
from asrkit.scoring.errors import Errors, score_transcripts
from asrkit.scoring.rules import Rules

RULES = Rules.named("whisper")
ADAPTED = WhisperByRate(slow_from=0.7)


def errors(method: Whisper, utterances: Sequence[Utterance]) -> Errors:
    heard = {each.id: text.split() for each, text in zip(utterances, method.transcribe(utterances))}
    return Errors.total(score_transcripts({each.id: each.words for each in utterances}, heard, rules=RULES).values())


def extremes(utterances: Sequence[Utterance]) -> Table:
    periods_ms = {each.id: [window.period_ms for window in ADAPTED.windows(each)] for each in utterances}
    groups = {
        "fast": [each for each in utterances if any(ms < STANDARD_MS for ms in periods_ms[each.id])],
        "slow": [each for each in utterances if any(ms > STANDARD_MS for ms in periods_ms[each.id])],
    }
    all_words = sum(len(RULES.reference(each.words).tokens) for each in utterances)
    rows = []
    for name, group in groups.items():
        plain, adapted = errors(Whisper(), group), errors(ADAPTED, group)
        change = 100 * (adapted.errors - plain.errors) / all_words
        rows.append([name, *map(str, (len(group), plain.words, plain.errors, adapted.errors)), f"{change:+.2f}"])
    heading = ["speech", "utterances", "words", "errors at 10 ms", "errors adapted", "change in the set's WER"]
    return Table(f"Of {len(utterances)} utterances and {all_words} words", heading, rows)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with threadpoolctl.threadpool_limits(1):
        print(extremes(Experiment.open(Path(sys.argv[1])).dataset(sys.argv[2]).utterances).to_markdown())
