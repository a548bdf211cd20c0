"""The study's plots. Each is drawn from one experiment."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure
from study_measures import Finished

from asrkit.report.figures import sweep_curves

BY_TEMPO = ("tri", "fp_rate_hyp", "fp_local", "combined_control", "combined")
RECOGNISERS = {
    "sat": "GMM (sat)",
    "hybrid": "Hybrid, pretrained encoder",
    "whisper": "Whisper tiny, pretrained",
    "wav2vec2": "wav2vec2, pretrained",
}
TEMPO_AXIS = "Tempo of the time-stretched copy (1 is the original)"
WER_AXIS = "Word error rate (%)"
CHOOSERS = {"fp_likelihood_paper_oracle": "By likelihood (oracle)", "fp_likelihood_oracle": "With durations (oracle)"}


def _by_tempo(finished: Finished, system: str) -> list[tuple[float, float]]:
    """Each tempo, in order, with the error rate at it."""
    sets = {1.0: "test", **{tempo: f"test_tempo{tempo:g}" for tempo in finished.exp.settings.sets.tempos}}
    return sorted((tempo, finished.rows[system, name]["wer"]) for tempo, name in sets.items())


def errors_by_tempo(finished: Finished) -> Figure:
    return sweep_curves({system: _by_tempo(finished, system) for system in BY_TEMPO}, TEMPO_AXIS, WER_AXIS)


def plain_and_adapted(finished: Finished) -> Figure:
    """A panel for each recogniser. Tempo has a log scale, so that half and double lie equally far from 1."""
    figure = Figure((9, 3.2), layout="constrained")
    for axes, (system, title) in zip(figure.subplots(ncols=len(RECOGNISERS), sharey=True), RECOGNISERS.items()):
        tempos, plain = zip(*_by_tempo(finished, system))
        _, adapted = zip(*_by_tempo(finished, f"{system}_fp"))
        axes.plot(tempos, plain, "o--", color="grey", markersize=4, label="plain")
        axes.plot(tempos, adapted, "s-", markersize=4, label="with the frame period adapted to the rate")
        axes.set_title(title, fontsize="medium")
        axes.set_xscale("log")
        axes.set_xticks(tempos, [f"{tempo:g}" for tempo in tempos])
        axes.minorticks_off()
        axes.spines[["top", "right"]].set_visible(False)
    first = figure.axes[0]
    first.set(ylabel=WER_AXIS, ylim=(0, None))
    figure.supxlabel(TEMPO_AXIS, fontsize="medium")
    figure.legend(*first.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure


def chosen_periods(finished: Finished) -> Figure:
    """The frame-period paper's figure 4."""
    figure, generator = Figure((7, 3.2), layout="constrained"), np.random.default_rng(0)
    for axes, (system, title) in zip(figure.subplots(ncols=len(CHOOSERS), sharey=True), CHOOSERS.items()):
        implied, chosen = finished.periods(system, "test")
        apart = generator.uniform(-0.3, 0.3, len(chosen))  # the periods are whole numbers, and would hide each other
        axes.plot(implied, chosen + apart, ".", markersize=3, alpha=0.4)
        axes.plot([6, 14], [6, 14], color="black", linewidth=0.8)
        axes.set(title=title, xlabel="Period that the rate implies (ms)", xlim=(5, 17))
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("Chosen period (ms)")
    return figure


PLOTS: dict[str, tuple[str, Callable[[Finished], Figure]]] = {
    "docs/study/errors-by-tempo.png": ("tempo", errors_by_tempo),
    "docs/study/plain-and-adapted.png": ("neural_tempo", plain_and_adapted),
    "docs/study/methods/chosen-periods.png": ("killkan", chosen_periods),
}
"""By the file that each is written to: its experiment, and how it is drawn."""
