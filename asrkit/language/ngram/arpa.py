"""The ARPA format for n-gram models, in and out."""

import gzip
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.base.storage import atomic
from asrkit.corpus.text import read_text
from asrkit.language.ngram.model import END, NEVER, START, NgramModel, Order

_LN10 = np.log(10)
_BLOCK = 50_000


def read_arpa(path: Path, encoding: str | None = None) -> NgramModel:
    text = read_text(path, encoding)
    # Prose before the model may quote its keywords, so the header must be followed by real counts.
    header = re.search(r"^\s*\\data\\\s*((?:ngram\s+\d+\s*=\s*\d+\s*)+)(?=\\1-grams:)", text, re.MULTILINE)
    if not header:
        raise AsrkitError(f"{path} has no \\data\\ header with n-gram counts; name an ARPA file.")
    end = re.compile(r"^\s*\\end\\", re.MULTILINE).search(text, header.end())
    if not end:
        raise AsrkitError(f"{path} is cut short: it has no \\end\\ line. Get a whole copy.")
    counts = [int(count) for count in re.findall(r"=\s*(\d+)", header[1])]
    sections = re.split(r"\\\d+-grams:", text[header.end() : end.start()])[1:]
    sections += [""] * (len(counts) - len(sections))
    counts += [0] * (len(sections) - len(counts))
    ids: dict[str, int] = {}
    tables = [_read_section(path, n + 1, *pair, ids) for n, pair in enumerate(zip(sections, counts))]
    for word, log_prob in ((START, NEVER), (END, 0.0)):
        if word not in ids:
            ids[word] = len(ids)
            tables[0] = np.vstack([tables[0], [log_prob, 0.0, ids[word]]])
    return _assemble(list(ids), tables)


def _read_section(path: Path, n: int, section: str, count: int, ids: dict[str, int]) -> Array:
    """(count, 2 + n): log probability, back-off weight and word ids."""
    values: list[float] = []
    for line in section.split("\n"):
        if not (fields := line.split()):
            continue
        try:
            if not n < len(fields) < n + 3:
                raise ValueError
            if n == 1:
                ids.setdefault(fields[1], len(ids))
            values += float(fields[0]), float(fields[-1]) if len(fields) > n + 1 else 0.0
            values += map(ids.__getitem__, fields[1 : n + 1])
        except (ValueError, KeyError) as error:
            raise AsrkitError(
                f"{path}: {line.strip()!r} is not a {n}-gram of words among the unigrams; correct the line."
            ) from error
    table = np.array(values).reshape(-1, 2 + n)
    if len(table) != count:
        raise AsrkitError(
            f"{path} declares {count} {n}-grams but holds {len(table)}; get a whole copy or correct the count."
        )
    table[:, :2] = np.maximum(table[:, :2] * _LN10, NEVER)
    return table


def _assemble(words: list[str], tables: list[Array]) -> NgramModel:
    model = NgramModel(words, [])
    for n, table in enumerate(tables):
        ngrams = table[:, 2:].astype(np.int64)
        prefix = model.find(ngrams[:, :-1]) if n else np.zeros(len(table), np.int64)
        if (prefix < 0).any():
            # Pruning can drop a history and keep its continuation. Put it back at its back-off value.
            lost = np.unique(ngrams[prefix < 0, :-1], axis=0)
            rows = np.column_stack([model.log_probs(lost), np.zeros(len(lost)), lost])
            return _assemble(words, [*tables[: n - 1], np.vstack([tables[n - 1], rows]), *tables[n:]])
        keys, first = np.unique(prefix * len(words) + ngrams[:, -1], return_index=True)
        model = NgramModel(words, [*model.orders, Order(keys, table[first, 0], table[first, 1])])
    return model


def write_arpa(path: Path, model: NgramModel) -> None:
    """Write `model`, compressed if `path` ends in `.gz`."""
    with atomic(path) as temporary, temporary.open("wb") as raw:
        opened = gzip.GzipFile("", "wb", 1, raw, mtime=0) if path.suffix == ".gz" else raw
        with opened as file:
            file.writelines(text.encode() for text in _blocks(model))


def _blocks(model: NgramModel) -> Iterator[str]:
    words = np.array(model.words, object)
    yield "\\data\\\n" + "".join(f"ngram {n + 1}={len(order.keys)}\n" for n, order in enumerate(model.orders))
    for n, order in enumerate(model.orders, start=1):
        yield f"\n\\{n}-grams:\n"
        columns = order.log_probs / _LN10, words[model.ngrams(n)], order.backoffs / _LN10
        for at in range(0, len(order.keys), _BLOCK):
            rows = zip(*(column[at : at + _BLOCK].tolist() for column in columns))
            yield "".join(f"{p:.6f}\t{' '.join(ngram)}" + (f"\t{b:.6f}\n" if b else "\n") for p, ngram, b in rows)
    yield "\n\\end\\\n"
