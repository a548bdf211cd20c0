"""Write an experiment's lexicon and bigram as plain files, which Kaldi and asrkit both read.

    python utils/benchmarks/own_language.py exp/librispeech DIR

The experiment must have finished stage 0. The lexicon is cut to the words that training and the bigram use.
"""

import argparse
from pathlib import Path

from asrkit.language.ngram.arpa import write_arpa
from asrkit.pipeline.experiment import Experiment

LEXICON, BIGRAM = "lexicon.txt", "bigram.arpa.gz"


def write_language(exp: Experiment, folder: Path) -> None:
    ngrams, lexicon = exp.ngrams("lm/main"), exp.lexicon()
    spoken = (word for utterance in exp.utterances("train") for word in utterance.words)
    used = set(map(lexicon.find, {*ngrams.words, *spoken}))
    lines = (f"{entry.word} {' '.join(entry.phones)}\n" for entry in lexicon.entries[2:] if entry.word in used)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / LEXICON).write_text("".join(lines))
    write_arpa(folder / BIGRAM, ngrams)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("exp", type=Path)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    write_language(Experiment.open(options.exp), options.folder)


if __name__ == "__main__":
    main()
