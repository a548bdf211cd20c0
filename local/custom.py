"""Your own corpus, in any language and any form that docs/reference/corpora.md lists.

It holds `train`, `dev` and `test`. Whichever of the last two it lacks is held out of training by speaker. A
`lexicon.txt` and an `lm.arpa` or `lm.arpa.gz` beside them are used if they are there.
"""

import logging

from asrkit.base.errors import AsrkitError
from asrkit.corpus.reading import SETS, read_listing, read_sets, split_speakers
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.utterance import Corpus

logger = logging.getLogger("asrkit.local.custom")


def prepare(settings: CorpusSettings) -> Corpus:
    if settings.path is None:
        raise AsrkitError("The custom recipe needs your corpus; name its folder with --corpus.")
    sets = read_sets(settings.path, settings) or {"train": read_listing(settings.path, settings)}
    if "train" not in sets:
        raise AsrkitError(
            f"{settings.path} has {' and '.join(sets)} but no train. Add it, say which parts make it with "
            "corpus.parts, or give --corpus a single set, which is then split by speaker."
        )
    if missing := [name for name in SETS if name not in sets]:
        logger.info("The corpus has no %s, so speakers are held out of train", " or ".join(missing))
        sets |= split_speakers(sets["train"], settings.held_out, missing)
    folder = settings.path if settings.path.is_dir() else settings.path.parent
    lexicons = (folder / name for name in ("lexicon.txt", "lexiconp.txt"))
    models = (folder / name for name in ("lm.arpa", "lm.arpa.gz"))
    lexicon, lm = (next((path for path in paths if path.exists()), None) for paths in (lexicons, models))
    return Corpus({name: sets[name] for name in SETS}, lexicon, lm)
