"""The corpus code in `local/`."""

import functools
import hashlib
import http.server
import io
import tarfile
import threading

import pytest
from helpers import invoke

from asrkit import AsrkitError
from asrkit.corpus.download import content_digest
from asrkit.corpus.settings import CorpusSettings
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
