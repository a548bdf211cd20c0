"""The tiers of an ELAN `.eaf` file, each with its participant."""

import warnings
from pathlib import Path
from typing import Any

from asrkit.base.errors import AsrkitError
from asrkit.corpus.annotations.annotation import Tier
from asrkit.corpus.labels import Interval


def read_elan(path: Path) -> list[Tier]:
    """Tiers come before those that depend on them."""
    import pympi

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about versions of the format, which all keep tiers alike
            document = pympi.Elan.Eaf(str(path))
        names = sorted(document.get_tier_names(), key=lambda name: len(_lineage(document, name)))
        return [_tier(document, name) for name in names]
    except Exception as error:  # pympi raises plain exceptions
        raise AsrkitError(
            f"{path} is not a readable ELAN file ({error}); open it in ELAN and save it.",
            cause="unreadable ELAN file",
            path=path,
        ) from error


def _lineage(document: Any, name: str) -> list[dict[str, str]]:
    """The attributes of a tier, then of its parent, and so on."""
    lineage = [document.get_parameters_for_tier(name)]
    while lineage[-1].get("PARENT_REF") and len(lineage) <= len(document.tiers):
        lineage.append(document.get_parameters_for_tier(lineage[-1]["PARENT_REF"]))
    return lineage


def _tier(document: Any, name: str) -> Tier:
    lineage = _lineage(document, name)
    participants = [each["PARTICIPANT"].strip() for each in lineage if each.get("PARTICIPANT")]
    # Times count from the point of the media file where the annotator set time zero.
    origins_ms = [int(media.get("TIME_ORIGIN") or 0) for media in document.media_descriptors]
    origin_ms = origins_ms[0] if origins_ms else 0
    intervals = [
        Interval((origin_ms + start_ms) / 1000, (origin_ms + end_ms) / 1000, label)
        for start_ms, end_ms, label in _timed_labels(document, name)
        if label
    ]
    intervals.sort(key=lambda each: each.start_s)
    return Tier(name, intervals, participants[0] if participants else "", lineage[-1]["TIER_ID"])


def _timed_labels(document: Any, name: str) -> list[tuple[int, int, str]]:
    """(start, end, label) in milliseconds. Subdivisions with no times of their own are joined."""
    aligned, referring = document.tiers[name][:2]
    if referring:
        labels: dict[tuple[str, str], list[str]] = {}
        for parent, label, *_ in referring.values():
            while parent not in document.tiers[document.annotations[parent]][0]:
                parent = document.tiers[document.annotations[parent]][1][parent][0]
            start_slot, end_slot = document.tiers[document.annotations[parent]][0][parent][:2]
            labels.setdefault((start_slot, end_slot), []).append(label)
        spans = [(*slots, " ".join(own)) for slots, own in labels.items()]
    else:
        spans = [(start_slot, end_slot, label) for start_slot, end_slot, label, *_ in aligned.values()]

    times, following = document.timeslots, {start_slot: (end_slot, label) for start_slot, end_slot, label in spans}
    timed = []
    for start_slot, end_slot, label in spans:
        if times[start_slot] is not None:
            while times[end_slot] is None:
                end_slot, more = following.pop(end_slot)
                label = f"{label} {more}"
            timed.append((times[start_slot], times[end_slot], label.strip()))
    return timed
