"""Error rates on slow and on fast utterances, whichever measure of rate sorted them."""

from collections.abc import Mapping, Sequence

import numpy as np

from asrkit.base.notes import Notes
from asrkit.rate.streams import centres
from asrkit.report.results import error_rate
from asrkit.report.scored import Scored

_MOST_LINES = 10  # the colours that a figure has


def errors_by_quintile(
    scored: Sequence[Scored], name: str, rates: Mapping[str, float], groups: Sequence[Sequence[str]], unit: str
) -> Notes:
    """A table and a figure for the set `name`. `rates` are each utterance's `unit`, such as phones, a second."""
    groups = [keys for keys in groups if keys]  # a few long utterances may leave a quintile empty
    means = np.array([np.mean([rates[key] for key in keys]) for keys in groups])
    errors = {each.name: np.array([error_rate(each.sets[name], keys) for keys in groups]) for each in scored}
    heading = ["system", *(f"{mean:.1f}" for mean in means)]
    lines = [[system, *(f"{error:.1f}" for error in own)] for system, own in errors.items()]
    notes = Notes()
    notes.table(f"Error rate on quintiles of {name}, by their {unit} a second (%)", heading, lines)
    if len(errors) <= _MOST_LINES:
        series = {system: (means, own) for system, own in errors.items()}
        notes.figure("Errors by speaking rate", f"{unit} a second", "error rate (%)", series)
    return notes


def rate_histogram(sets: Mapping[str, Sequence[float]], unit: str) -> Notes:
    """`sets` gives each one's rates, of which zero is no measurement."""
    edges = np.histogram_bin_edges([rate for rates in sets.values() for rate in rates if rate], 25)
    series = {}
    for name, rates in sets.items():
        counts, _ = np.histogram(rates, edges)
        series[name] = centres(edges), counts / max(len(rates), 1)
    notes = Notes()
    notes.figure("How fast the utterances are", f"speaking rate ({unit}/s)", "share of utterances", series)
    return notes
