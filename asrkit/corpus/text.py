"""Reading users' text files: every lexicon, transcript, table, LM and recipe is decoded here."""

import codecs
import functools
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path

from asrkit.base.errors import AsrkitError, Fault

# UTF-32's marks come first, because the little-endian one begins with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_INVISIBLE = "\ufeff\u200b\x1a"  # marks left by joining files, zero-width spaces, DOS's end of file
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")  # in output that was saved from a terminal
_FREELY_UNZIPPED = 64 << 20  # bytes
_MOST_EXPANSION = 100  # beyond those; real text shrinks to a tenth at best
ENCODING_REMEDY = "save it as UTF-8, or name its encoding (corpus.encoding in a recipe, --encoding in a tool)"


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text with plain newlines. `encoding` applies where it is neither UTF-8 nor marked."""
    try:
        raw = path.read_bytes()
        if raw.startswith(b"\x1f\x8b"):
            raw = _unzipped(raw, path)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise AsrkitError(
            f"{path} is cut short or damaged ({error}); get a whole copy.", cause="damaged file", path=path
        ) from error
    except OSError as error:
        raise AsrkitError(
            f"Cannot read {path}: {error.strerror}. Check the path.", cause="unreadable file", path=path
        ) from error
    text = _decode(raw, path, encoding)
    if "\0" in text:
        raise AsrkitError(
            f"{path} holds zero bytes, so it is binary or of an unmarked encoding; {ENCODING_REMEDY}.",
            cause="wrong encoding",
            path=path,
        )
    for character in _INVISIBLE:
        text = text.replace(character, "")
    text = _COLOURS.sub("", text)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unzipped(zipped: bytes, path: Path) -> bytes:
    source, text = io.BytesIO(zipped), io.BytesIO()
    with gzip.GzipFile(fileobj=source) as file:
        while block := file.read(1 << 20):
            text.write(block)
            if text.tell() > max(_FREELY_UNZIPPED, _MOST_EXPANSION * source.tell()):
                raise AsrkitError(
                    f"{path} expands to over {_FREELY_UNZIPPED >> 20} MB and over {_MOST_EXPANSION} times its size, "
                    "which no real text does. Check that it is the right file; if it is, unpack it with gunzip.",
                    cause="oversized file",
                    path=path,
                )
    return text.getvalue()


def _decode(raw: bytes, path: Path, encoding: str | None) -> str:
    marked = [name for mark, name in _MARKS if raw.startswith(mark)][:1]
    if not marked and b"\0" in raw:
        # Unmarked UTF-16 shows in its spaces, whose zero bytes fall on one side. A stray zero is not that.
        odd, even = raw[1::2].count(0), raw[::2].count(0)
        if encoding or max(odd, even) > max(20 * min(odd, even), (raw.count(b" ") + raw.count(b"\n")) / 2):
            marked = [encoding or ("utf-16-le" if odd > even else "utf-16-be")]
    position = 0
    for name in marked or ["utf-8", *([encoding] if encoding else [])]:
        try:
            return raw.decode(name)
        except UnicodeDecodeError as error:
            position = error.start
        except LookupError as error:
            raise AsrkitError(f"There is no encoding {name!r}; use a name such as cp1252.") from error
    line = raw.count(b"\n", 0, position) + 1
    raise AsrkitError(
        f"{path}, line {line}: the text is not {name}; {ENCODING_REMEDY}.", cause="wrong encoding", path=path
    )


def read_lines(path: Path, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """(line number, trimmed line) for each line that is not blank."""
    for number, line in enumerate(read_text(path, encoding).split("\n"), start=1):
        if stripped := line.strip():
            yield number, stripped


def read_table(path: Path, encoding: str | None = None, *, refusals: list[str] | None = None) -> dict[str, str]:
    """A Kaldi-style file of `id value` lines. The value may be empty.

    A repeated id is an error, or is added to `refusals` for the caller to report with others.
    """
    table: dict[str, str] = {}
    lines: dict[str, int] = {}
    found = []
    for number, line in read_lines(path, encoding):
        key, *value = line.split(maxsplit=1)
        key = unicodedata.normalize("NFC", key)
        if key in table:
            found.append(
                Fault(
                    f"{path}, line {number}: the id {key} is a duplicate of line {lines[key]}; "
                    "rename or remove one of them.",
                    "duplicate id",
                    path,
                )
            )
        else:
            table[key], lines[key] = "".join(value), number
    if refusals is not None:
        refusals += found
    elif found:
        raise AsrkitError("\n".join(found[:20]))
    return table


def read_transcripts(path: Path, encoding: str | None = None) -> dict[str, list[str]]:
    """A file of `id words` lines."""
    return {key: words.split() for key, words in read_table(path, encoding).items()}


def strip_punctuation(word: str, letters: str = "") -> str:
    """`word` without punctuation at either end. Apostrophes, brackets and the marks in `letters` belong to words."""

    def is_punctuation(character: str) -> bool:
        return unicodedata.category(character).startswith("P") and character not in "'’[]" + letters

    return word.strip("".join(filter(is_punctuation, word)))


@functools.lru_cache(maxsize=1 << 18)
def fold(word: str, letters: str = "") -> str:
    """The form in which spellings are compared: no case, one Unicode form, no outer punctuation but `letters`."""
    if word.isascii() and word.isalpha():
        return word.lower()
    plain = unicodedata.normalize("NFKC", word).replace("’", "'")
    if letters and not strip_punctuation(plain):
        return ""  # a mark that stands alone is punctuation in any language
    return unicodedata.normalize("NFC", strip_punctuation(plain, letters).casefold())
