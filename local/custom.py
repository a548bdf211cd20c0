"""Your own corpus, in any language and any form that docs/corpora.md lists.

It holds `train`, `dev` and `test`, or is a single set that is split by speaker. A `lexicon.txt`
and an `lm.arpa` or `lm.arpa.gz` beside them are used if they are there.
"""

from asrkit.base.errors import AsrkitError
from asrkit.corpus.reading import SETS, find_sets, read_listing, split_speakers
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.utterance import Corpus


def prepare(settings: CorpusSettings) -> Corpus:
    if settings.path is None:
        raise AsrkitError("The custom recipe needs your corpus; name its folder with --corpus.")
    found = find_sets(settings.path)
    if not found:
        sets = split_speakers(read_listing(settings.path, settings), settings.held_out)
    elif missing := [name for name in SETS if name not in found]:
        raise AsrkitError(
            f"{settings.path} has {' and '.join(found)} but no {' or '.join(missing)}. Add what is missing, "
            "or give --corpus a single set, which is then split by speaker."
        )
    else:
        sets = {name: read_listing(found[name], settings) for name in SETS}
    folder = settings.path if settings.path.is_dir() else settings.path.parent
    lexicons = (folder / name for name in ("lexicon.txt", "lexiconp.txt"))
    models = (folder / name for name in ("lm.arpa", "lm.arpa.gz"))
    lexicon, lm = (next((path for path in paths if path.exists()), None) for paths in (lexicons, models))
    return Corpus(sets, lexicon, lm)
