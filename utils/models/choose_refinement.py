"""Try the settings of `RefinementSettings` against human labels, and choose them with each speaker left out in turn.

    python utils/models/choose_refinement.py exp/english timit-sample

The experiment is one of recipes/english.yaml. The folder has a subfolder for each speaker, with `.wrd` files.
"""

import argparse
import itertools
from pathlib import Path

import numpy as np

from asrkit.align.refine.model import REFINEMENT, RefinementSettings
from asrkit.align.refine.refinement import refine_boundaries
from asrkit.corpus.annotations.word_times import read_word_times
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.utterance import Utterance
from asrkit.frontend.extraction import extract
from asrkit.pipeline.experiment import Experiment
from asrkit.scoring.boundaries import compare_words
from asrkit.tools.batch import Batch, find_recordings
from asrkit.tools.trained import TrainedSystem

GRID = [
    RefinementSettings(*values)
    for values in itertools.product((0.035, 0.07, 0.14), (0, 1.25, 2.5, 5), (9, 18), (24, 48))
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("exp", type=Path)
    parser.add_argument("labelled", type=Path)
    options = parser.parse_args()
    exp, batch = Experiment.open(options.exp), Batch(find_recordings([options.labelled]))
    model = exp.model(exp.recipe.systems["english"])
    batch.read_transcripts(None, ())
    recordings, first = zip(*TrainedSystem(options.exp, "sat").process(batch))
    data = Dataset.of([Utterance(each.key, each.speaker, (), each.audio, each.duration_s) for each in recordings])
    data = extract(data, model.pipeline.settings, fine=True)
    references = [read_word_times(each.path.with_suffix(".wrd")) or [] for each in recordings]
    speakers = np.unique([each.speaker for each in recordings], return_inverse=True)[1]

    totals = np.zeros((len(GRID), speakers.max() + 1, 2))  # milliseconds and boundaries
    for settings, own in zip(GRID, totals):
        for speaker, reference, refined in zip(speakers, references, refine_boundaries(first, data, model, settings)):
            distances = np.abs(compare_words(reference, refined.words).shifts_ms)
            own[speaker] += distances.sum(), distances.size
        print(f"{np.divide(*own.sum(axis=0)):.2f} ms", settings, "(the default)" * (settings == REFINEMENT), flush=True)
    errors_ms, boundaries = totals[..., 0], totals[0, :, 1].sum()
    best_on_others = (errors_ms.sum(axis=1, keepdims=True) - errors_ms).argmin(axis=0)
    left_out = np.take_along_axis(errors_ms, best_on_others[None], axis=0).sum() / boundaries
    print(f"{left_out:.2f} ms with each speaker's settings chosen on the others")


if __name__ == "__main__":
    main()
