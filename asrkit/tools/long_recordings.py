"""A long stretch of speech with its transcript, divided into parts that align in little memory."""

from dataclasses import replace

from asrkit.acoustic.model import Model
from asrkit.corpus.dataset import Dataset, Executor, Shard
from asrkit.corpus.labels import Interval
from asrkit.corpus.utterance import Utterance
from asrkit.frontend.cutting import pieces
from asrkit.frontend.extraction import extract, features
from asrkit.language.lexicon import UNKNOWN
from asrkit.search.anchors import choose_cuts, heard_words, transcript_recogniser
from asrkit.search.recogniser import Recogniser

_LONGEST_WHOLE_S = 60.0
_FEWEST_WORDS = 20  # a transcript so short makes a small search, however long the recording


def divided(whole: Utterance, model: Model, executor: Executor) -> list[Utterance]:
    """Consecutive parts of `whole`, each with its own words."""
    words = [model.lexicon.find(word) or UNKNOWN for word in whole.words]
    if whole.duration_s <= _LONGEST_WHOLE_S or sum(word != UNKNOWN for word in words) < _FEWEST_WORDS:
        return [whole]
    settings = model.pipeline.settings
    data = extract(Dataset.of(pieces(whole, settings.sample_rate), executor=executor), settings)
    heard = data.sum(_recognised, transcript_recogniser(model, words))
    cuts = choose_cuts(words, heard, whole.audio.start_s, whole.audio.start_s + whole.duration_s)
    return [
        replace(
            whole,
            id=f"{whole.id} {number}",
            words=whole.words[start.word : end.word],
            audio=replace(whole.audio, start_s=start.time_s, end_s=end.time_s),
            duration_s=end.time_s - start.time_s,
        )
        for number, (start, end) in enumerate(zip(cuts, cuts[1:]))
    ]


def _recognised(shard: Shard, recogniser: Recogniser) -> list[Interval]:
    heard, workspace = [], recogniser.workspace()
    for piece, x, edges in zip(shard.utterances, features(shard, recogniser.model.pipeline), shard["edges"]):
        heard += heard_words(recogniser.decode(x, edges, None, workspace), piece.audio.start_s)
    return heard
