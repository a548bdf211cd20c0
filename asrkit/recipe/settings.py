"""The blocks of a recipe that belong to no lower layer."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PositiveFloat, PositiveInt, field_validator

from asrkit.base.settings import Null, Settings
from asrkit.corpus.settings import CorpusSettings
from asrkit.frontend.mfcc import FeatureSettings
from asrkit.rate.streams import RateSettings
from asrkit.recipe.cluster import ClusterSettings
from asrkit.report.tables import TableSettings
from asrkit.scoring.tuning import ScoreSettings
from asrkit.search.alignment import AlignSettings
from asrkit.search.decoding.recogniser import DecodeSettings

Export = Literal["ctm", "textgrid", "mlf", "ark", "htk", "slf", "nbest", "trn"]
_Repeats = Annotated[int, Field(ge=1, le=100)]


class LmSettings(Settings):
    lm: Path | None = None
    """An ARPA model, perhaps compressed with gzip. It takes precedence over `lm_text`."""
    lm_text: Path | None = None
    """Text to estimate a model from, a sentence a line. With neither: the corpus's LM or the training transcripts."""
    order: int = Field(2, ge=1, le=5)
    """The order of an estimated model."""
    min_count: int = Field(1, ge=1)
    """How often an n-gram of the highest order must occur to be kept."""


class LanguageSettings(LmSettings):
    lexicon: str | None = None
    """A file, `cmudict` or `letters`. If unset: the corpus's own lexicon, or else letters."""
    lexicon_probabilities: bool | None = None
    """Whether the lexicon's second column is a probability; told from the file if unset."""
    letters: str | None = None
    """Marks that are phones in a lexicon of letters, such as `":'"`; told from the transcripts if unset."""
    oov: Literal["unk", "guess", "skip", "fail"] = "unk"
    """For training words outside the lexicon: model them as noise, guess them, skip their utterances, or stop."""
    word_list: Path | None = None
    """The words of the grammars `word_list` and `word_loop`, one a line."""
    word_lists: Path | None = None
    """For the grammar `word_list`, in place of one list for all: on each line, an utterance's id and its own words."""


class SetSettings(Settings):
    evaluate: tuple[Literal["dev", "test"], ...] = ("dev", "test")
    """The sets to recognise. Dev always is, since it tunes the weights."""
    dev_every: PositiveInt = 1
    """Keep only every nth utterance of dev, in the order of their ids: a fixed part, for a slow recogniser."""
    test_every: PositiveInt = 1
    """The same for test."""
    train_every: PositiveInt = 1
    """The same for train, to see how a system does with less speech."""
    tempo: tuple[Literal["dev", "test"], ...] = ()
    """Sets to make time-stretched copies of, named like `test_tempo0.7`."""
    tempos: tuple[Annotated[float, Field(ge=0.25, le=4)], ...] = (0.7, 1.4)
    """How many times as fast the copies are."""
    folds: int | None = Field(None, ge=2, le=50)
    """Cross-validate: join the corpus's sets, split its speakers into so many parts, and test each part once."""
    fifths: bool = False
    """Also report the slowest and the fastest quintile of each natural set, as `test_slow` and `test_fast`."""


class SystemSettings(Settings):
    """The keys that every system has. Its other keys belong to its method."""

    method: str = "same"
    """How the model is made from the parent's."""
    same_as: str | None = None
    """Another system, whose settings this one has wherever it gives none of its own."""
    parent: str | None = Field(None, alias="from")
    """The system whose model and alignments the method starts from; or `english`, or `FOLDER:SYSTEM` from elsewhere."""
    control: str | None = None
    """The system to test this one against."""
    evaluate: bool = True
    """False makes it only a step towards other systems."""
    test: bool = True
    """False keeps it off the test set, as a variant that is only compared on dev."""
    seed: int | None = Field(None, ge=0)
    """The seed of its training, in place of the recipe's."""
    rescore: Literal["nbest", "lattice"] | None = None
    """Rescore the first pass's output, in place of decoding."""
    context_words: int | None = Field(2, ge=1)
    """List rescoring realigns only where a hypothesis differs from the first, with these words around; null for all."""
    first_pass: str | None = None
    """The system whose output, frames and speaker transforms this one starts from; an ancestor if unset."""
    source: Literal["hyp", "oracle"] = "hyp"
    """Whose alignment gives a lexical stream in recognition: the first pass's or the reference's."""
    side_weights: tuple[PositiveFloat, ...] = Field((1.0,), min_length=1)
    """Exponents of the side stream's density to try on dev."""
    tempo: bool | tuple[Literal["dev", "test"], ...] = True
    """False leaves out the time-stretched sets; a list keeps only the copies of the sets that it names."""
    decode: dict[str, Any] = Field(default_factory=dict)
    """Changes to the recipe's `decode` block, for this system."""
    language: dict[str, Any] = Field(default_factory=dict)
    """Another LM for this system: `lm`, `lm_text`, `order` and `min_count`."""


class SweepSettings(Settings):
    system: str
    """The system to run at each value."""
    over: dict[str, tuple[Any, ...]] = Field(min_length=1)
    """The values of each key, which is the system's own or like `features.shift_ms`. Several keys make a grid."""

    @field_validator("over", mode="before")
    @classmethod
    def _as_key_paths(cls, over: Any) -> Any:
        """`--set` writes a dotted key as nested blocks."""
        return dict(_leaves(over)) if isinstance(over, dict) else over


def _leaves(block: dict[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in block.items():
        yield from _leaves(value, f"{above}{key}.") if isinstance(value, dict) else [(above + key, value)]


class RecipeSettings(Settings):
    corpus: CorpusSettings = Field(default_factory=CorpusSettings)
    sets: SetSettings = Field(default_factory=SetSettings)
    language: LanguageSettings = Field(default_factory=LanguageSettings)
    features: FeatureSettings = Field(default_factory=FeatureSettings)
    align: AlignSettings = Field(default_factory=AlignSettings)
    rate: RateSettings = Field(default_factory=RateSettings)
    decode: DecodeSettings = Field(default_factory=DecodeSettings)
    score: ScoreSettings = Field(default_factory=ScoreSettings)
    cluster: ClusterSettings = Field(default_factory=ClusterSettings)
    export: tuple[Export, ...] = ("ctm", "textgrid", "slf", "nbest")
    """The formats to write under `export/`, for other tools."""
    primary: tuple[str, ...] = ()
    """The few systems whose comparisons with their controls were planned. Only those are corrected together."""
    seed: int = Field(0, ge=0)
    """Decides how Gaussians are split and where networks start."""
    repeats: _Repeats | dict[str, _Repeats] = 1
    """How often the primary systems and their controls are trained anew, each time with a new seed; or by system."""
    tables: dict[str, TableSettings] = Field(default_factory=dict)
    """Further tables for the report, by title."""
    sweeps: dict[str, SweepSettings] = Field(default_factory=dict)
    """Systems to run over a list or a grid of values, by the sweep's name. Null removes one."""
    systems: dict[str, Any] = Field(default_factory=dict)
    """The systems, by name. Null removes one that an included file defined."""

    @field_validator("sweeps", mode="before")
    @classmethod
    def _without_removed(cls, sweeps: Any) -> Any:
        is_block = isinstance(sweeps, dict)
        return (
            {name: each for name, each in sweeps.items() if not isinstance(each, Null | None)} if is_block else sweeps
        )
