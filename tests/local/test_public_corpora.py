"""The corpus code in `local/`."""

import functools
import hashlib
import http.server
import io
import tarfile
import threading

import pympi
import pytest
from helpers import invoke

from asrkit import AsrkitError
from asrkit.corpus.downloads.cache import content_digest
from asrkit.corpus.settings import CorpusSettings
from asrkit.language.ngram.arpa import read_arpa
from asrkit.recipe.project import load_reader, project_root

RECIPES = project_root() / "recipes"


def reader(name):
    return load_reader(CorpusSettings(name=name), RECIPES / f"{name}.yaml")


def test_prompts_are_spelled_out_and_split_with_a_closed_vocabulary(prompts):
    assert (
        " ".join(reader("prompts").spoken("Press # or 12, re-dial 500. [tone]"))
        == "press pound or one two re dial five hundred"
    )
    assert [len(prompts[name]) for name in ("dev", "test")] == [80, 61]
    assert not any(u.id in ("beep", "silence-1") for own in prompts.values() for u in own)
    words = {name: {word for u in own for word in u.words} for name, own in prompts.items()}
    assert words["dev"] | words["test"] <= words["train"]


@pytest.fixture
def publish(tmp_path, monkeypatch):
    """Serve archives on loopback, with an empty cache. Returns their address and checksum."""
    monkeypatch.setenv("ASRKIT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (site := tmp_path / "site").mkdir()
    server = http.server.ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(http.server.SimpleHTTPRequestHandler, directory=site)
    )
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()

    def publish(name, files):
        with tarfile.open(site / name, "w:gz") as tar:
            for path, content in files.items():
                (entry := tarfile.TarInfo(path)).size = len(content)
                tar.addfile(entry, io.BytesIO(content))
        return f"http://127.0.0.1:{server.server_port}", f"md5:{hashlib.md5((site / name).read_bytes()).hexdigest()}"

    yield publish
    server.shutdown()
    server.server_close()


def test_librispeech_is_downloaded_verified_cached_and_split(publish, tmp_path):
    module = reader("librispeech")
    for part, speakers in (("train-clean-5", [1]), ("dev-clean", [84, 174, 251, 422, 1272])):
        chapters = {
            f"LibriSpeech/{part}/{s}/7/{s}-7.trans.txt": "".join(f"{s}-7-000{n} WORD\n" for n in range(3)).encode()
            for s in speakers
        }
        url, checksum = publish(f"{part}.tar.gz", chapters)
        with pytest.raises(AsrkitError, match="checksum"):
            module.find_part(part, CorpusSettings(url=url))
        module.ARCHIVES[part] = (url, checksum)
    sets = module.prepare(CorpusSettings()).sets
    assert [u.id for u in sets["dev"].utterances] == ["84-7-0000", "84-7-0002", "1272-7-0000", "1272-7-0002"]
    assert (len(sets["train"].utterances), len(sets["test"].utterances)) == (3, 6)
    (tmp_path / "site/dev-clean.tar.gz").unlink()
    assert module.prepare(CorpusSettings()).sets == sets


def test_an4_is_downloaded_and_holds_out_speakers(publish, wav):
    module, keys = reader("an4"), {"train": [f"s{n}/an{n}" for n in range(9)], "test": ["t/an99"]}
    files = {"an4-1/etc/an4.dic": b"GO G OW\n", "an4-1/wav/x/s0/an0.wav": wav("an0.wav").read_bytes()}
    for part, own in keys.items():
        files[f"an4-1/etc/an4_{part}.fileids"] = "\n".join(f"x/{key}" for key in own).encode()
        files[f"an4-1/etc/an4_{part}.transcription"] = "\n".join(
            f"<s> GO </s> ({key.split('/')[1]})" for key in own
        ).encode()
    settings = CorpusSettings(url=publish(module.ARCHIVE, files)[0])
    with pytest.raises(AsrkitError, match="checksum"):
        module.prepare(settings)
    module.AUDIO_DIGEST = content_digest([wav("an0.wav")])
    sets = module.prepare(settings).sets
    assert [(u.speaker, u.words) for u in sets["dev"].utterances] == [("s4", ("GO",))] and len(
        sets["train"].utterances
    ) == 8


def test_prompts_come_from_the_publisher_too_and_no_archive_writes_outside(publish, tmp_path):
    module = reader("prompts")
    url, module.ARCHIVE_CHECKSUM = publish(module.ARCHIVE, {"../../escaped": b""})
    with pytest.raises(AsrkitError, match="not a usable archive"):
        module.prepare(CorpusSettings(url=url))
    assert not list(tmp_path.rglob("escaped"))
    url, module.ARCHIVE_CHECKSUM = publish(
        module.ARCHIVE, {"activated.wav": b"", "core-sounds-en.txt": b"activated: Activated."}
    )
    assert [u.words for u in module.prepare(CorpusSettings(url=url)).sets["train"].utterances] == [("activated",)]


def test_a_failed_download_names_the_way_out(publish, tmp_path):
    url, _ = publish("other.tar.gz", {})
    assert (
        "--corpus"
        in invoke("prepare", "--recipe", "an4", "--set", f"corpus.url={url}", "--exp", tmp_path / "e", ok=False).output
    )


@pytest.mark.parametrize("name", ["an4.lm", "an4.ug.lm"])
def test_an4s_lm_is_found_in_either_edition(tmp_path, name):
    (tmp_path / "etc").mkdir()
    for file in ["an4.dic", name, *(f"an4_{p}.{s}" for p in ("train", "test") for s in ("fileids", "transcription"))]:
        (tmp_path / "etc" / file).touch()
    assert reader("an4").prepare(CorpusSettings(path=tmp_path)).lm.name == name


def test_librispeech_builds_its_lm_from_verified_novels_that_do_not_quote_it(publish, tmp_path, caplog):
    module, quoted = reader("librispeech"), "ONE TWO THREE FOUR FIVE SIX SEVEN EIGHT NINE TEN"
    for part, text in (("train-clean-5", "HELLO THERE"), ("dev-clean", f"A\n1-7-0001 {quoted}")):
        (chapter := tmp_path / "speech" / part / "1/7").mkdir(parents=True)
        (chapter / "1-7.trans.txt").write_text(f"1-7-0000 {text}\n")
    (novel := tmp_path / "a.txt").write_text(f"The cat met Splink. He said {quoted.lower()}!")
    url, _ = publish(f"{module.NOVELS_COMMIT}.tar.gz", {"novels/corpus/a.txt": novel.read_bytes()})
    corpus = module.prepare(CorpusSettings(path=tmp_path / "speech", url=url))
    assert corpus.make_lm() == (None, None) and "checksum" in caplog.text and "far above" in caplog.text
    assert corpus.make_lm_lexicon() is None
    module.NOVELS_DIGEST = content_digest([novel])
    corpus = module.prepare(CorpusSettings(path=tmp_path / "speech", url=url))
    files = corpus.make_lm()
    assert files.text.read_text() == "HELLO THERE\nTHE CAT MET SPLINK\n"
    assert corpus.make_lm_lexicon().read_text() == "splink 1 S P L IH NG K\n"
    assert "CAT" in read_arpa(files.arpa).words and "TEN" not in read_arpa(files.arpa).words


def test_speechocean_holds_out_speakers_and_its_lm_allows_every_word(publish, wav):
    module, root = reader("speechocean762"), "speechocean762"
    files = {f"{root}/resource/lexicon.txt": b"GO\tG OW1\nGO\tG OW0\nUP\tAH1 P\nWE\tW IY0\n"}
    for part, numbers in (("train", range(7)), ("test", [9])):
        files |= {f"{root}/WAVE/{n}.WAV": wav().read_bytes() for n in numbers}
        tables = {"wav.scp": "u{0}\tWAVE/{0}.WAV\n", "text": "u{0}\tWE GO\n", "utt2spk": "u{0} s{0}\n"}
        files |= {f"{root}/{part}/{name}": "".join(map(row.format, numbers)).encode() for name, row in tables.items()}
    url, module.CHECKSUM = publish(module.ARCHIVE, files)
    corpus = module.prepare(CorpusSettings(url=url))
    assert [u.speaker for u in corpus.sets["dev"].utterances] == ["s0", "s6"]
    assert len(corpus.sets["train"].utterances) == 5 and corpus.sets["test"].utterances[0].audio.probe()[0] == 1
    assert corpus.lexicon.read_text() == "GO 1 G OW\nUP 1 AH P\nWE 1 W IY\n" and "UP" in read_arpa(corpus.lm).words


def test_killkan_is_downloaded_verified_and_split_by_chapter(publish, tmp_path):
    module, document = reader("killkan"), pympi.Elan.Eaf()
    document.add_annotation("default", 0, 2000, "¿Ñuka allichu, Joaquín? [UNK]")
    document.to_file(str(tmp_path / "1.eaf"))
    sentence = (tmp_path / "1.eaf").read_bytes()
    files = {"k/data/Chapter1/Chapter1.eaf": sentence, "k/data/Chapter1/2/2.eaf": sentence}  # neither has a recording
    for chapter in (1, 2, 3, 5):
        files |= {f"k/data/Chapter{chapter}/1/1.eaf": sentence, f"k/data/Chapter{chapter}/1/1.mp4": b"sound"}
    settings = CorpusSettings(url=publish(f"{module.COMMIT}.tar.gz", files)[0])
    with pytest.raises(AsrkitError, match="checksum"):
        module.prepare(settings)
    module.DIGEST = hashlib.sha256(4 * (b"1.eaf" + sentence + b"1.mp4sound")).hexdigest()
    corpus = module.prepare(settings)
    ids = {name: [each.id for each in listing.utterances] for name, listing in corpus.sets.items()}
    assert ids == {"train": ["chapter01-001", "chapter02-001"], "dev": ["chapter03-001"], "test": ["chapter05-001"]}
    assert corpus.sets["dev"].utterances[0].words == ("ñuka", "allichu", "joaquín", "<unk>")
    assert corpus.lexicon.read_text("utf-8") == "allichu 1 a ll i ch u\njoaquín 1 h o a k i n\nñuka 1 ñ u k a\n"
