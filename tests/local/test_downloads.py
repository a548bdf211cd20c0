"""Downloads from a server on loopback that drops connections, and archives that try to leave their folder."""

import hashlib
import http.server
import io
import random
import tarfile
import threading

import pytest

from asrkit import AsrkitError
from asrkit.corpus.downloads import transfer
from asrkit.corpus.downloads.cache import unpack_url

CONTENT = random.Random(0).randbytes(200_000)


def archive(*members):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as tar:
        for name, kind, link in members:
            entry = tarfile.TarInfo(name)
            entry.type, entry.linkname, entry.size = kind, link, len(CONTENT) * (kind == tarfile.REGTYPE)
            tar.addfile(entry, io.BytesIO(CONTENT))
    return buffer.getvalue()


ARCHIVE = archive(("corpus/a", tarfile.REGTYPE, ""))
CHECKSUM = f"md5:{hashlib.md5(ARCHIVE).hexdigest()}"


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        site = self.server
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if site.ranges else 0
        site.starts.append(start)
        self.send_response(site.status or (206 if start else 200))
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(ARCHIVE) - 1}/{len(ARCHIVE)}")
        if site.lengths:
            self.send_header("Content-Length", str(len(ARCHIVE) - start))
        self.send_header("Content-Encoding", "gzip")
        self.end_headers()
        self.wfile.write(ARCHIVE[start : site.stops.pop(0) if site.stops else None])


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Each answer ends at the next byte in `stops`."""
    monkeypatch.setenv("ASRKIT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(transfer, "WAITS_S", (0, 0))
    server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    vars(server).update(ranges=True, lengths=True, status=None, stops=[], starts=[])
    server.url = f"http://127.0.0.1:{server.server_port}/a.tar.gz"
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize("lengths", [True, False])
@pytest.mark.parametrize("ranges", [True, False])
def test_a_dropped_connection_is_resumed_or_started_again(site, tmp_path, ranges, lengths):
    site.ranges, site.lengths, site.stops = ranges, lengths, [40_000, 80_000, 120_000, 160_000]
    unpack_url(site.url, tmp_path, CHECKSUM)
    assert (tmp_path / "corpus/a").read_bytes() == CONTENT
    assert len(site.starts) == 5 and (site.starts[-1] > 120_000) == ranges


def test_a_connection_that_keeps_dropping_is_named_and_the_next_run_resumes(site, tmp_path):
    site.stops = [65_536] * 3
    with pytest.raises(AsrkitError, match=r"connection dropped after 65,536 of .* resumes") as raised:
        unpack_url(site.url, tmp_path, CHECKSUM)
    assert "checksum" not in str(raised.value)
    unpack_url(site.url, tmp_path, CHECKSUM)
    assert site.starts == [0, 65_536, 65_536, 65_536]
    assert not any(path.stat().st_size > 100 for path in (tmp_path / "cache/.partial").iterdir())


@pytest.mark.parametrize(("status", "attempts"), [(404, 1), (503, 3)])
def test_only_passing_faults_are_tried_again(site, tmp_path, status, attempts):
    site.status, site.stops = status, [0] * 3
    with pytest.raises(AsrkitError, match=f"answered {status}"):
        unpack_url(site.url, tmp_path, CHECKSUM)
    assert len(site.starts) == attempts


@pytest.fixture
def unpack(tmp_path, monkeypatch):
    monkeypatch.setenv("ASRKIT_CACHE", str(tmp_path / "cache"))

    def unpack(*members):
        (tmp_path / "a.tar.gz").write_bytes(archive(*members))
        unpack_url((tmp_path / "a.tar.gz").as_uri(), tmp_path / "deep/out")

    return unpack


@pytest.mark.parametrize(
    "member",
    [
        ("../escaped", tarfile.REGTYPE, ""),
        ("up", tarfile.SYMTYPE, ".."),
        ("up", tarfile.LNKTYPE, "../../a.tar.gz"),
        ("up", tarfile.SYMTYPE, "up"),
        ("pipe", tarfile.FIFOTYPE, ""),
    ],
)
def test_no_archive_writes_outside(unpack, tmp_path, member):
    with pytest.raises(AsrkitError, match="not a usable archive"):
        unpack(member, ("up/escaped", tarfile.REGTYPE, ""))
    assert not list(tmp_path.rglob("escaped"))


def test_a_link_inside_the_archive_becomes_a_copy(unpack, tmp_path):
    unpack(("d/link", tarfile.SYMTYPE, "a"), ("d/a", tarfile.REGTYPE, ""), ("d/b", tarfile.LNKTYPE, "d/a"))
    assert [path.read_bytes() for path in (tmp_path / "deep/out/d").iterdir()] == [CONTENT] * 3
