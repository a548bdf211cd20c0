"""Stage 0 for the text: the lexicon in the transcripts' spelling, and language models."""

import functools
import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from asrkit.base.errors import AsrkitError
from asrkit.base.storage import write_text
from asrkit.corpus.labels import to_text
from asrkit.corpus.reading import rewrite
from asrkit.corpus.text import fold, read_lines, read_transcripts, strip_punctuation
from asrkit.corpus.utterance import LmFiles
from asrkit.language.g2p.pronouncer import Pronouncer, train_g2p
from asrkit.language.lexicon.entries import (
    FILLER_PHONES,
    UNKNOWN,
    Lexicon,
    cmudict_path,
    read_stored_lexicon,
    require_cmudict,
    spelled_out,
)
from asrkit.language.lexicon.nonspeech import KALDI_LISTS
from asrkit.language.lexicon.spelling import letter_marks
from asrkit.language.ngram.arpa import read_arpa, write_arpa
from asrkit.language.ngram.kneser_ney import estimate
from asrkit.language.ngram.model import END, START, NgramModel, word_loop
from asrkit.pipeline.experiment import Experiment, once
from asrkit.pipeline.folders import WORD_LISTS, lm_folder
from asrkit.pipeline.revisions import REVISIONS
from asrkit.pipeline.stages.corpora import corpus
from asrkit.pipeline.stages.data import data_step, given_lexicon, lexicon_path
from asrkit.pipeline.steps import Step, by_content
from asrkit.recipe.recipe import System
from asrkit.recipe.settings import LmSettings

logger = logging.getLogger(__name__)


@once
def lexicon_step(exp: Experiment) -> Step:
    language, has_file = exp.settings.language, lexicon_path(exp) is not None
    sets = ["train"] if has_file else list(corpus(exp).sets)

    def build(out: Path) -> str:
        spoken = Counter(word for utterance in exp.dataset("train").utterances for word in utterance.words)
        given = _with_lm_words(exp)
        lexicon = _respelled(_completed(given, spoken, language.oov, out) if given else _letters(exp, sets), spoken)
        unknown = Counter({word: n for word, n in spoken.items() if fold(word) and not lexicon.find(word)})
        listed = ", ".join(f"{word} ({count})" for word, count in unknown.most_common(10))
        if unknown and (language.oov == "fail" or unknown.total() == spoken.total()):
            raise AsrkitError(
                f"{len(unknown)} training words are not in the lexicon: {listed}. "
                "Add them to it, or set language.oov to guess, unk or skip."
            )
        if unknown:
            logger.info("Words outside the lexicon, modelled as noise (all are in lang/oov.txt): %s", listed)
        write_text(out / "lexiconp.txt", lexicon.to_text())
        write_text(out / "phones.txt", "\n".join(lexicon.phones) + "\n")
        write_text(out / "oov.txt", "".join(f"{word} {count}\n" for word, count in unknown.most_common()))
        share = 100 * unknown.total() / max(spoken.total(), 1)
        return f"{len(lexicon.words) - 2} words, {len(lexicon.phones)} phones; {share:.1f}% of training words unknown"

    files = by_content(*_lexicon_sources(exp), _lm_lexicon(exp))
    settings: dict[str, Any] = {
        "language": language.model_dump(include={"lexicon_probabilities", "letters", "oov"}),
        "letters": not has_file,
    }
    if language.oov == "guess":
        settings["revision"] = {"guessing": REVISIONS["guessing"]}
    return Step("lang", 0, build, [data_step(exp, name) for name in sets], settings, files)


def _with_lm_words(exp: Experiment) -> Lexicon | None:
    given, more = given_lexicon(exp), _lm_lexicon(exp)
    return Lexicon([*given.entries, *read_stored_lexicon(more).entries]) if given and more else given


@once
def _lm_lexicon(exp: Experiment) -> Path | None:
    """The pronunciations that the corpus's own LM brings, if it is used with the corpus's own lexicon."""
    found, language = corpus(exp), exp.settings.language
    is_searched = any(each.has_hmm and each.decode.grammar == "lm" for each in exp.recipe.systems.values())
    are_its_own = found.make_lm and lexicon_path(exp) == found.lexicon and not (language.lm or language.lm_text)
    return found.make_lm_lexicon() if found.make_lm_lexicon and is_searched and are_its_own else None


def _completed(given: Lexicon, spoken: Counter[str], oov: str, out: Path) -> Lexicon:
    """With the training words that it lacks, if those are to be guessed. The guesser is stored for the tools."""
    guesser = functools.cache(lambda: train_g2p(given))
    pronouncer = Pronouncer(given, own_g2p=guesser)
    if pronouncer.needs_own_g2p and (learned := guesser()):
        learned.save(out / "guesser.npz")
    if oov != "guess":
        return given
    missing = [word for word in spoken if not given.find(word)]
    listed = Lexicon(pronouncer.look_up(missing))
    unlisted = [word for word in missing if not listed.find(word)]
    guessed = Lexicon([*pronouncer.guess(unlisted), *pronouncer.as_initials(unlisted)])
    write_text(out / "guessed.txt", guessed.to_text())
    if counts := [
        f"{len(own.words) - 2} {how}" for own, how in ((listed, "from CMUdict"), (guessed, "guessed")) if own.words[2:]
    ]:
        logger.info("Training words outside the lexicon: %s; the guesses are in lang/guessed.txt", ", ".join(counts))
    return Lexicon([*given.entries, *listed.entries, *guessed.entries])


def _lexicon_sources(exp: Experiment) -> Sequence[Path | None]:
    path = lexicon_path(exp)
    if path is None:
        return _lm_sources(exp, exp.settings.language)
    if path == cmudict_path():
        return [require_cmudict()]
    beside = (path.parent / name for name in KALDI_LISTS)
    return [path, *filter(Path.is_file, beside)]


def _letters(exp: Experiment, sets: Sequence[str]) -> Lexicon:
    """Spelling needs no knowledge of a word, so every word that could be asked about gets an entry."""
    words = [word for name in sets for utterance in exp.dataset(name).utterances for word in utterance.words]
    given = exp.settings.language.letters
    marks = letter_marks(words) if given is None else given
    if marks and given is None:
        logger.info("The transcripts seem to spell with %s, so that is no punctuation", " and ".join(marks))
    lm, text = _lm_sources(exp, exp.settings.language)
    words += read_arpa(lm, exp.settings.corpus.encoding).words if lm else []
    words += {word: 0 for sentence in _sentences(exp, text) for word in sentence} if text else []
    forms = {fold(word, marks): strip_punctuation(word, marks) for word in reversed(words) if word not in (START, END)}
    return spelled_out(forms.values(), marks)


def _respelled(lexicon: Lexicon, spoken: Counter[str]) -> Lexicon:
    """Each word as the transcripts most often spell it. If they are in capitals, so is the rest."""
    used: dict[str, str] = {}
    for word, _ in spoken.most_common():
        if found := lexicon.find(word):
            plain = word if word == found else strip_punctuation(word, lexicon.letters)
            used.setdefault(found, plain if plain == found or plain not in lexicon.ids else found)
    spellings = {word: word for word in lexicon.words}
    for case in (str.upper, str.lower):
        if sum(case(old) == new != old for old, new in used.items()) > len(used) / 2:
            spellings = {word: case(word) for word in lexicon.words}
    return lexicon.respelled({**spellings, **used})


def _lm_sources(exp: Experiment, settings: LmSettings) -> tuple[Path | None, Path | None]:
    """The ARPA file or else the text; neither stands for the training transcripts."""
    if settings.lm or settings.lm_text:
        return (settings.lm, None) if settings.lm else (None, settings.lm_text)
    own = _corpus_lm(exp) if not exp.settings.language.lm else LmFiles()
    is_main = settings is exp.settings.language
    is_as_made = not own.text or (settings.order, settings.min_count) == (LmSettings().order, LmSettings().min_count)
    return (own.arpa, None) if is_main and is_as_made else (None, own.text)


@once
def _corpus_lm(exp: Experiment) -> LmFiles:
    found = corpus(exp)
    return found.make_lm() if found.make_lm else LmFiles(found.lm)


def _sentences(exp: Experiment, text: Path | None) -> Iterable[Sequence[str]]:
    settings = exp.settings.corpus
    if text is None:
        return (utterance.words for utterance in exp.dataset("train").utterances)
    lines = (line.split() for _, line in read_lines(text, settings.encoding))
    return (rewrite(words, settings) for words in lines) if settings.replace or settings.characters else lines


def _in_lexicon(sentences: Iterable[Sequence[str]], lexicon: Lexicon) -> Iterator[list[str]]:
    @functools.cache
    def known(word: str) -> str:
        return "" if word in (START, END) else lexicon.find(word) or (UNKNOWN if fold(word) else "")

    return ([word for word in map(known, sentence) if word] for sentence in sentences)


def lm_text(exp: Experiment, settings: LmSettings) -> Path | None:
    """The text that an LM with these settings is estimated from; None for the training transcripts."""
    return _lm_sources(exp, settings)[1]


def text_in_lexicon(exp: Experiment, text: Path | None) -> Iterator[list[str]]:
    """Its sentences in the lexicon's spelling."""
    return _in_lexicon(_sentences(exp, text), exp.lexicon())


def lm_step(exp: Experiment, system: System) -> Step:
    grammar = system.decode.grammar
    if grammar == "lm":
        return _ngram_step(exp, lm_folder(system), system.lm or exp.settings.language)
    if grammar == "word_list" and exp.settings.language.word_lists:
        return _own_lists_step(exp, exp.settings.language.word_lists)
    return _phone_step(exp) if grammar == "phones" else _list_step(exp, grammar)


@once
def _ngram_step(exp: Experiment, folder: str, settings: LmSettings) -> Step:
    lm, text = _lm_sources(exp, settings)

    def build(out: Path) -> str:
        if lm:
            return _store(out, read_arpa(lm, exp.settings.corpus.encoding), arpa=False)
        sentences = text_in_lexicon(exp, text)
        return _store(out, estimate(sentences, order=settings.order, min_count=settings.min_count))

    if lm:
        return Step(folder, 0, build, files=by_content(lm))
    chosen = {"language": {"order": settings.order, "min_count": settings.min_count}}
    return Step(folder, 0, build, [lexicon_step(exp), data_step(exp, "train")], chosen, by_content(text))


@once
def _phone_step(exp: Experiment) -> Step:
    def build(out: Path) -> str:
        variants = exp.lexicon().variants
        sentences = (
            [phone for word in words for phone in variants[word][0].phones if phone not in FILLER_PHONES]
            for words in _in_lexicon(_sentences(exp, None), exp.lexicon())
        )
        return _store(out, estimate(sentences))

    return Step("lm/phones", 0, build, [lexicon_step(exp), data_step(exp, "train")], {"grammar": "phones"})


@once
def _list_step(exp: Experiment, grammar: str) -> Step:
    """Without a file, a loop has the training words, and a list has every one-word transcript."""
    path = exp.settings.language.word_list
    sets = list(corpus(exp).sets) if grammar == "word_list" and not path else ["train"]

    def build(out: Path) -> str:
        said = (u.words for name in sets for u in exp.dataset(name).utterances)
        lines = _sentences(exp, path) if path else (w for w in said if grammar == "word_loop" or len(w) == 1)
        words = sorted({word for line in _in_lexicon(lines, exp.lexicon()) for word in line} - {UNKNOWN})
        if not words:
            raise AsrkitError(f"The grammar {grammar} has no word of the lexicon; name a file in language.word_list.")
        return _store(out, word_loop(words))

    inputs = [lexicon_step(exp), *(data_step(exp, name) for name in sets)]
    return Step(f"lm/{grammar}", 0, build, inputs, {"grammar": grammar}, by_content(path))


@once
def _own_lists_step(exp: Experiment, path: Path) -> Step:
    """The grammar has the words of all lists. Recognition narrows it to each utterance's own."""
    sets = [name for name in corpus(exp).sets if name == "dev" or name in exp.settings.sets.evaluate]

    def build(out: Path) -> str:
        given, lexicon = read_transcripts(path, exp.settings.corpus.encoding), exp.lexicon()
        isolated = [each.id for name in sets for each in exp.dataset(name).utterances if len(each.words) == 1]
        if missing := [key for key in isolated if not given.get(key)]:
            raise AsrkitError(
                f"{path} has no word list for {len(missing)} of the utterances to recognise, such as {missing[0]}. "
                "Give each a line with its id and its words.",
                path=path,
            )
        if unknown := sorted({word for key in isolated for word in given[key] if not lexicon.find(word)}):
            raise AsrkitError(
                f"{path} has {len(unknown)} words that the lexicon lacks, such as {unknown[0]}. "
                "Add them to the lexicon, or remove them from the lists.",
                path=path,
            )
        if not isolated:
            raise AsrkitError("The grammar word_list is for utterances of one word, and dev has none; choose another.")
        lists = {key: sorted({lexicon.find(word) or word for word in given[key]}) for key in isolated}
        write_text(out / WORD_LISTS, to_text(lists))
        return _store(out, word_loop(sorted({word for words in lists.values() for word in words})))

    inputs = [lexicon_step(exp), *(data_step(exp, name) for name in sets)]
    return Step("lm/word_list", 0, build, inputs, {"grammar": "word_lists"}, by_content(path))


def _store(out: Path, model: NgramModel, *, arpa: bool = True) -> str:
    model.save(out / "ngrams.npz")
    if arpa:
        write_arpa(out / "lm.arpa.gz", model)
    return ", ".join(f"{len(order.keys)} {n}-grams" for n, order in enumerate(model.orders, start=1))
