"""Every download here comes from a server on loopback."""

import hashlib
import io
import os
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from ecgate.common.errors import FlowError, InputError
from ecgate.records.opening.reader import find_records
from ecgate.records.physionet import databases, download
from ecgate.records.physionet.databases import fetch

FILES = {"cu01.hea": b"cu01 1 250\n", "cu01.dat": bytes(range(256)) * 400, "cu01.atr": b"\0\0"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site, name = self.server, self.path.split("/", 3)[-1]
        if not self.path.startswith(site.root):
            self.send_error(404)
            return
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if site.ranges else 0
        site.requests.append((name, start))
        inside = site.listing.removesuffix(site.listing.rpartition("/")[2])
        listing = "".join(
            f"{hashlib.sha256(content).hexdigest()} {key.removeprefix(inside)}\n"
            for key, content in site.files.items()
        )
        content = (site.files | {site.listing: listing.encode()} | site.served).get(name)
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
    server.root, server.listing = "/", "SHA256SUMS.txt"
    server.url = f"http://127.0.0.1:{server.server_port}"
    monkeypatch.setattr(databases, "PHYSIONET", server.url)
    monkeypatch.setattr(databases, "ZENODO", server.url)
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


#: Each publisher's folder, its records, their other files, and what is published but not wanted.
LAYOUTS = {
    "svdb": ("svdb/1.0.0", ["800"], ".dat .atr", [], ["800.xws"]),
    "qtdb": ("qtdb/1.0.0", ["sel30"], ".dat .atr .q1c", [], ["sel30.hea-", "sel30.pu0"]),
    "ludb": ("ludb/1.0.1", ["data/1"], ".dat .avf", [], ["ludb.csv"]),
    "cpsc2021": (
        "cpsc2021/1.0.0",
        ["Training_set_I/data_0_1", "Training_set_II/data_54_1"],
        ".dat .atr",
        [],
        [],
    ),
    "challenge2015": ("challenge-2015/1.0.0", ["training/a103l"], ".mat", ["training/ALARMS"], []),
    "chapman": (
        "ecg-arrhythmia/1.0.0",
        ["WFDBRecords/01/010/JS00001", "WFDBRecords/46/460/JS45551"],
        ".mat",
        ["ConditionNames_SNOMED-CT.csv"],
        ["WFDBRecords/01/010/RECORDS"],
    ),
    "ptbxl": (
        "ptb-xl/1.0.3",
        ["records100/00000/00001_lr", "records100/21000/21837_lr"],
        ".dat",
        ["ptbxl_database.csv", "scp_statements.csv"],
        ["records500/00000/00001_hr.dat", "ptbxl_v103_changelog.txt"],
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_publishers_layouts(site, tmp_path, name):
    location, records, suffixes, tables, unwanted = LAYOUTS[name]
    wanted = [record + suffix for record in records for suffix in [".hea", *suffixes.split()]] + tables
    site.root, site.files = f"/{location}/", {path: b"x" for path in wanted + unwanted}
    site.listing = "training/SHA256SUMS" if name == "challenge2015" else site.listing
    folder = fetch(name)
    assert {path for path, _ in site.requests} == {site.listing, *wanted}
    assert holds(folder, {os.path.basename(path): b"x" for path in wanted})
    assert find_records([folder]) == [folder / os.path.basename(record) for record in records]

    for path in site.files:  # the same tree, as wget leaves it
        (tmp_path / name / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name / path).write_text("x")
    assert find_records([tmp_path / name]) == [tmp_path / name / record for record in records]


def archive(*names):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as packed:
        for name in names:
            packed.writestr(name, "old")
    return content.getvalue()


def pin(monkeypatch, site, name, files):
    """Serves made-up files with no listing, and pins their checksums in place of the real ones."""
    source = databases.DATABASES[name]
    kinds = {path: "md5" if len(checksum) == 32 else "sha256" for path, checksum in source.pinned.items()}
    pinned = {path: hashlib.new(kind, files[path]).hexdigest() for path, kind in kinds.items()}
    site.root, site.files, site.served = f"/{source.location}/", files, {"SHA256SUMS.txt": None}
    with pytest.raises(FlowError, match="checksum"):
        fetch(name)
    monkeypatch.setitem(databases.DATABASES, name, replace(source, pinned=pinned))


def test_challenge2017_has_no_listing_and_newer_labels(site, tmp_path, monkeypatch):
    packed = archive("training2017/A1.hea", "training2017/A1.mat", "training2017/REFERENCE.csv", "../x.hea")
    pin(monkeypatch, site, "challenge2017", {"training2017.zip": packed, "REFERENCE-v3.csv": b"A1,N"})
    for _ in range(2):
        site.requests.clear()
        assert holds(fetch("challenge2017"), {"A1.mat": b"old", "REFERENCE.csv": b"A1,N", "RECORDS": b"A1\n"})
    assert not site.requests and not list(tmp_path.rglob("x.hea"))


def test_mimic_perform_af_comes_in_two_archives(site, monkeypatch):
    names = ["mimic_perform_af", "mimic_perform_non_af"]
    files = {f"{n}_wfdb.zip": archive(f"{n}_wfdb/{n}_001.hea", f"{n}_wfdb/{n}_001.dat") for n in names}
    pin(monkeypatch, site, "mimic_perform_af", files)
    folder = fetch("mimic_perform_af")
    assert find_records([folder]) == [folder / f"{name}_001" for name in names]
    assert holds(folder, {"mimic_perform_non_af_001.dat": b"old"})


def test_help_names_every_database():
    from ecgate.cli.commands.fetch import NAMES

    assert NAMES.strip(".").replace(" or", ",").split(", ") == list(databases.DATABASES)


def test_bad_input_asks_for_nothing(site, tmp_path):
    (tmp_path / "cudb").mkdir()
    (tmp_path / "cudb/cu01.hea").write_text("mine")
    for name, options in [("cubd", {}), ("cudb", {"url": "nonsense"}), ("cudb", {"into": tmp_path})]:
        with pytest.raises(InputError):
            fetch(name, **options)
    assert not site.requests
