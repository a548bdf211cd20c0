"""The study's plots. Each is drawn from one experiment."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure
from study_measures import Finished

from asrkit.report.figures import sweep_curves

BY_TEMPO = ("tri", "fp_rate_hyp", "fp_local", "combined_control", "combined")
CHOOSERS = {"fp_likelihood_paper_oracle": "By likelihood (oracle)", "fp_likelihood_oracle": "With durations (oracle)"}


def errors_by_tempo(finished: Finished) -> Figure:
    sets = {1.0: "test", **{tempo: f"test_tempo{tempo:g}" for tempo in finished.exp.settings.sets.tempos}}
    series = {
        system: [(tempo, finished.rows[system, name]["wer"]) for tempo, name in sets.items()] for system in BY_TEMPO
    }
    return sweep_curves(series, "Tempo of the time-stretched copy (1 is the original)", "Word error rate (%)")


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
    "docs/study/methods/chosen-periods.png": ("killkan", chosen_periods),
}
"""By the file that each is written to: its experiment, and how it is drawn."""
