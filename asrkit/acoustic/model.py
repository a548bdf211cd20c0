"""An acoustic model with all that is needed to use it, and its file format."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from asrkit.acoustic.dictionary import Dictionary
from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.extras import ModelExtras
from asrkit.acoustic.network import Network
from asrkit.acoustic.tree import ContextTree
from asrkit.acoustic.units import Inventory, Topology, Unit
from asrkit.base.arrays import Array, log
from asrkit.base.storage import load_arrays, reading, save_arrays
from asrkit.frontend.encoder import Encoder
from asrkit.frontend.mfcc import FeatureSettings
from asrkit.frontend.pipeline import FeaturePipeline
from asrkit.language.lexicon.entries import FILLER_PHONES, JOINER, Lexicon, Pronunciation

K = TypeVar("K", bound=ModelExtras)


class Dynamics(NamedTuple):
    """The probabilities of moving between states and between modes."""

    transitions: Array
    """(modes, pdfs, slots)"""
    mode_start: Array = np.ones(1)
    """(modes,)"""
    mode_switch: Array = np.ones((1, 1))
    """(modes, modes)"""


@dataclass(frozen=True, eq=False)
class Model:
    pipeline: FeaturePipeline
    dictionary: Dictionary
    tree: ContextTree
    emissions: Emissions
    """Or a `Network`, which stands in for them wherever only scores are needed."""
    dynamics: Dynamics
    side: str = ""
    """The side stream that the emissions read, if any."""
    unadapted: Emissions | None = None
    """For a speaker-adapted model, the emissions to use until a speaker has a transform."""
    speakers: Mapping[str, Array] = field(default_factory=dict)
    """For a speaker-adapted model, each training speaker's transform."""
    extras: Mapping[str, Array] = field(default_factory=dict)
    """The stored form of what methods keep for recognition; use `with_extras` and `extras_of`."""

    @property
    def inventory(self) -> Inventory:
        return self.dictionary.inventory

    @property
    def lexicon(self) -> Lexicon:
        return self.dictionary.lexicon

    @property
    def before_adaptation(self) -> "Model":
        return replace(self, emissions=self.unadapted) if self.unadapted else self

    @functools.cached_property
    def log_dynamics(self) -> Dynamics:
        return Dynamics(*(log(np.ascontiguousarray(array, np.float64)) for array in self.dynamics))

    @property
    def parameters(self) -> int:
        """Free parameters of the emissions, the transitions, the mode chain and the extras."""
        transitions, modes = self.dynamics.transitions, self.emissions.modes
        distinct_modes = 1 if (transitions == transitions[0]).all() else modes
        arcs = int(np.count_nonzero(transitions[0])) - self.emissions.pdfs
        extras = sum(array.size for array in self.extras.values() if array.dtype.kind == "f")
        return self.emissions.parameters + distinct_modes * arcs + modes**2 - 1 + extras

    @functools.cached_property
    def pdf_phones(self) -> Array:
        """(pdfs,) the phone that each belongs to."""
        phones, tables = np.zeros(self.emissions.pdfs, np.int64), self.inventory.tables
        for unit, size in enumerate(tables.size.tolist()):
            for state in range(size):
                phones[self.tree.leaves(unit, state)] = tables.phone[unit]
        return phones

    def with_extras(self, arrays: Mapping[str, Array]) -> "Model":
        """This model with a method's own arrays, a `ModelExtras`. They are stored with it and count as parameters."""
        return replace(self, extras={**self.extras, **arrays})

    def extras_of(self, kind: type[K]) -> K:
        return kind.among(self.extras)

    @property
    def network(self) -> Network | None:
        emissions: object = self.emissions
        return emissions if isinstance(emissions, Network) else None

    def with_network(self, network: Network) -> "Model":
        """With `network` in place of its Gaussians, and so with none to adapt to a speaker by."""
        return replace(self, emissions=cast(Emissions, network), unadapted=None)

    def with_lexicon(self, lexicon: Lexicon) -> "Model":
        return replace(self, dictionary=replace(self.dictionary, lexicon=lexicon))

    def with_words(self, words: Iterable[str], source: Lexicon) -> "Model":
        """Able to say each of `words` that `source` has. A new word comes in every rate class."""
        new = set(filter(None, map(source.find, set(words)))) - set(self.lexicon.ids)
        if not new:
            return self
        pause = float(np.mean([entry.pause for entry in self.lexicon.entries]))
        classes = sorted({entry.rate_class for entry in self.lexicon.entries if JOINER not in entry.word} - {""})
        added = []
        for word in new:
            for variant in source.variants[word]:
                plain = Pronunciation(word, variant.phones, variant.probability, pause)
                if not classes or set(plain.phones) & set(FILLER_PHONES):
                    added.append(plain)
                else:
                    added += [plain._replace(tags=(name,) * len(plain.phones), rate_class=name) for name in classes]
        return self.with_lexicon(Lexicon([*self.lexicon.entries, *added]))

    def save(self, path: Path) -> None:
        arrays: dict[str, Array] = {}
        _put(arrays, "tree", self.tree._asdict())
        _put(arrays, "extras", self.extras)
        _put(arrays, "speakers", {str(at): transform for at, transform in enumerate(self.speakers.values())})
        _put(arrays, "pipeline", {"projection": self.pipeline.projection})
        _put(arrays, "dictionary", {"class_switch": self.dictionary.class_switch})
        header = {
            **self._put_parameters(arrays),
            "unadapted": self.unadapted and _put_emissions(arrays, "unadapted", self.unadapted),
            "features": self.pipeline.settings.model_dump(),
            "splice": self.pipeline.splice,
            "encoder": self.pipeline.encoder and asdict(self.pipeline.encoder),
            "phones": self.inventory.phones,
            "units": self.inventory.units,
            "lexicon": self.lexicon.entries,
            "side": self.side,
            "speakers": list(self.speakers),
        }
        save_arrays(path, "model", header, arrays)

    @staticmethod
    def load(path: Path) -> "Model":
        header, arrays = load_arrays(path, "model")
        with reading(path):
            units = tuple(
                Unit(phone, position, tag, Topology(*shape)) for phone, position, tag, shape in _tuples(header["units"])
            )
            lexicon = Lexicon(
                Pronunciation(word, tuple(phones), probability, pause, tuple(tags), rate_class, tuple(positions))
                for word, phones, probability, pause, tags, rate_class, positions in header["lexicon"]
            )
            return Model(
                _take_pipeline(header, arrays),
                Dictionary(lexicon, Inventory(tuple(header["phones"]), units), **_take(arrays, "dictionary")),
                ContextTree(**_take(arrays, "tree")),
                **_take_parameters(header, arrays),
                side=header["side"],
                unadapted=header["unadapted"] and Emissions(**header["unadapted"], **_take(arrays, "unadapted")),
                speakers={name: arrays[f"speakers.{at}"] for at, name in enumerate(header["speakers"])},
                extras=_take(arrays, "extras"),
            )

    def save_checkpoint(self, path: Path, log_likelihood: float) -> None:
        """Store only what an iteration of training changes."""
        arrays: dict[str, Array] = {}
        save_arrays(path, "checkpoint", {**self._put_parameters(arrays), "log_likelihood": log_likelihood}, arrays)

    def at_checkpoint(self, path: Path) -> tuple["Model", float]:
        header, arrays = load_arrays(path, "checkpoint")
        with reading(path):
            return replace(self, **_take_parameters(header, arrays)), header["log_likelihood"]

    def _put_parameters(self, arrays: dict[str, Array]) -> dict[str, Any]:
        _put(arrays, "dynamics", self.dynamics._asdict())
        if self.network:
            return {"network": _put_network(arrays, self.network)}
        return {"emissions": _put_emissions(arrays, "emissions", self.emissions)}


def _put(arrays: dict[str, Array], group: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """Move the arrays among `values` into `arrays`, and return the rest."""
    arrays.update({f"{group}.{k}": v for k, v in values.items() if isinstance(v, np.ndarray)})
    return {k: v for k, v in values.items() if not isinstance(v, np.ndarray)}


def _take(arrays: Mapping[str, Array], group: str) -> dict[str, Any]:
    return {k.removeprefix(f"{group}."): v for k, v in arrays.items() if k.startswith(f"{group}.")}


def _put_emissions(arrays: dict[str, Array], group: str, emissions: Emissions) -> dict[str, Any]:
    return _put(arrays, group, {each.name: getattr(emissions, each.name) for each in fields(Emissions)})


def _put_network(arrays: dict[str, Array], network: Network) -> dict[str, Any]:
    values = {each.name: getattr(network, each.name) for each in fields(Network)}
    _put(arrays, "layers", values.pop("layers"))
    return _put(arrays, "network", values)


def _take_pipeline(header: Mapping[str, Any], arrays: Mapping[str, Array]) -> FeaturePipeline:
    stored = header.get("encoder")  # version 1 has none
    encoder = Encoder(**{key: _tuples(value) for key, value in stored.items()}) if stored else None
    settings = FeatureSettings(**header["features"])
    return FeaturePipeline(settings, header["splice"], encoder=encoder, **_take(arrays, "pipeline"))


def _take_parameters(header: Mapping[str, Any], arrays: Mapping[str, Array]) -> dict[str, Any]:
    emissions: Emissions | Network
    if "network" in header:
        plain = {key: _tuples(value) for key, value in header["network"].items()}
        emissions = Network(_take(arrays, "layers"), **plain, **_take(arrays, "network"))
    else:
        emissions = Emissions(**header["emissions"], **_take(arrays, "emissions"))
    return {"emissions": emissions, "dynamics": Dynamics(**_take(arrays, "dynamics"))}


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
