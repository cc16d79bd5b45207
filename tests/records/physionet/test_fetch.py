"""Every download here comes from a server on loopback."""

import hashlib
import io
import os
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from ecgate.common.errors import FlowError, InputError
from ecgate.records.physionet import databases, download
from ecgate.records.physionet.databases import fetch

FILES = {"cu01.hea": b"cu01 1 250\n", "cu01.dat": bytes(range(256)) * 400, "cu01.atr": b"\0\0"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site, name = self.server, self.path.split("/", 3)[-1]
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if site.ranges else 0
        site.requests.append((name, start))
        listing = "".join(
            f"{hashlib.sha256(content).hexdigest()} {key}\n" for key, content in site.files.items()
        )
        content = (site.files | {"SHA256SUMS.txt": listing.encode()} | site.served).get(name)
        if content is None or start >= len(content):
            self.send_error(404 if content is None else 416)
            return
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(content) - start))
        self.end_headers()
        self.wfile.write(content[start:][: site.cut])

    def log_message(self, *_):
        pass


@pytest.fixture
def site(tmp_path, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.files, server.served, server.requests, server.cut, server.ranges = dict(FILES), {}, [], None, True
    server.url = f"http://127.0.0.1:{server.server_port}"
    monkeypatch.setattr(databases, "PHYSIONET", server.url)
    monkeypatch.setattr(download, "PAUSE_S", 0)
    monkeypatch.setenv("ECGATE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def holds(folder, files):
    return all((folder / name).read_bytes() == content for name, content in files.items())


def test_command(site, ecgate, tmp_path):
    done = ecgate("fetch", "cudb", "--url", site.url, env=os.environ)
    assert (done.returncode, done.stdout) == (0, f"{tmp_path / 'cache/data/cudb'}\n") and "3/3" in done.stderr
    assert holds(tmp_path / "cache/data/cudb", FILES | {"RECORDS": b"cu01\n"})


def test_only_damaged_files_come_again(site):
    (fetch("cudb") / "cu01.hea").write_text("damaged")
    site.requests.clear()
    assert holds(fetch("cudb"), FILES)
    assert site.requests == [("SHA256SUMS.txt", 0), ("cu01.hea", 0)]


@pytest.mark.parametrize("ranges", [True, False])
def test_resumes(site, ranges):
    site.cut = 10_000
    with pytest.raises(FlowError, match="again"):
        fetch("cudb")
    assert not {"cu01.dat", "RECORDS"} & set(os.listdir(databases.database_folder("cudb")))
    site.cut, site.ranges = None, ranges
    assert holds(fetch("cudb"), FILES)
    assert ("cu01.dat", 40_000 * ranges) in site.requests


@pytest.mark.parametrize("part", [FILES["cu01.dat"], b"stale"], ids=len)
def test_leftover_part(site, part):
    folder = fetch("cudb")
    (folder / "cu01.dat").unlink()
    (folder / ".cu01.dat.part").write_bytes(part)
    assert holds(fetch("cudb"), FILES)


@pytest.mark.parametrize(
    ("served", "cause"),
    [
        ({"cu01.dat": b"wrong"}, "checksum"),
        ({"cu01.dat": None}, "404"),
        ({"SHA256SUMS.txt": b"<html>"}, "lists none"),
    ],
)
def test_bad_server(site, served, cause):
    site.served = served
    with pytest.raises(FlowError, match=cause):
        fetch("cudb")
    assert not (databases.database_folder("cudb") / "cu01.dat").exists()


def test_listed_paths_stay_inside(site, tmp_path):
    site.files |= dict.fromkeys(["../x.hea", f"{tmp_path}/x.hea", "..\\x.hea", "old/x.hea"], b"x")
    fetch("cudb")
    assert not list(tmp_path.rglob("*x.hea")) and len(site.requests) == 4


def test_subfolders_and_archives_come_out_flat(site, tmp_path):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as packed:
        for name in ("training2017/A1.hea", "training2017/A1.mat", "training2017/REFERENCE.csv", "../x.hea"):
            packed.writestr(name, "x")
    site.files = {"training2017.zip": archive.getvalue(), "data/1.hea": b"1", "data/1.avf": b"2"}
    assert holds(fetch("challenge2017"), {"A1.mat": b"x", "REFERENCE.csv": b"x", "RECORDS": b"A1\n"})
    assert holds(fetch("ludb"), {"1.hea": b"1", "1.avf": b"2"})
    assert not list(tmp_path.rglob("x.hea"))


def test_bad_input_asks_for_nothing(site, tmp_path):
    (tmp_path / "cudb").mkdir()
    (tmp_path / "cudb/cu01.hea").write_text("mine")
    for name, options in [("cubd", {}), ("cudb", {"url": "nonsense"}), ("cudb", {"into": tmp_path})]:
        with pytest.raises(InputError):
            fetch(name, **options)
    assert not site.requests
