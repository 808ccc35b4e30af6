"""The download path, against a server of our own on loopback."""

import codecs
import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from qreg_ts import DataWarning, InputError, QregError, datasets
from qreg_ts.datasets import catalogue, files
from qreg_ts.datasets.files import RemoteFile

NAME = "complete_dataset.csv"
# Invented rows in the layout of the real file.
CONTENT = (
    b"date,demand,RRP,min_temperature,max_temperature,solar_exposure,rainfall,school_day,holiday\n"
    b"2015-01-01,100.5,20.0,10.0,20.0,5.0,0.0,N,Y\n"
    b"2015-01-02,200.5,30.0,12.0,24.0,6.0,,Y,N\n"
)


class Mirror(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if self.path == "/hangs_up":
            return
        if self.path == "/busy" and self.server.requests.count("/busy") < 3:
            self.send_error(503)
            return
        body = {"/busy": CONTENT, "/good": CONTENT, "/altered": CONTENT.replace(b"100.5", b"999.9")}.get(
            self.path
        )
        self.send_response(200 if body else 404)
        self.end_headers()
        self.wfile.write(body or b"")

    def log_message(self, *args):
        pass


@pytest.fixture
def serve(monkeypatch):
    """Return a function that names the mirrors' paths, and gives the list of the requests they get."""
    monkeypatch.delenv("QREG_TS_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(files, "_PAUSES_SECONDS", (0, 0))
    server = HTTPServer(("127.0.0.1", 0), Mirror)
    server.requests = []
    thread = threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01})
    thread.start()

    def use(*paths):
        mirrors = tuple(f"http://127.0.0.1:{server.server_port}{path}" for path in paths)
        remote = RemoteFile(NAME, hashlib.sha256(CONTENT).hexdigest(), mirrors)
        monkeypatch.setitem(catalogue.DOWNLOADS, "electricity", remote)
        return server.requests

    yield use
    server.shutdown()
    thread.join()
    server.server_close()


@pytest.fixture
def supplied(serve, monkeypatch, tmp_path):
    monkeypatch.setenv("QREG_TS_DATA", str(tmp_path))
    return tmp_path / NAME


def demand():
    return datasets.load_electricity("2015-2020")["demand"].tolist()


def is_available():
    return datasets.is_available("electricity", period="2015-2020")


def test_a_file_is_downloaded_once_and_asking_downloads_nothing(serve):
    requests = serve("/good")
    assert not is_available()
    assert requests == []
    assert demand() == demand() == [100.5, 200.5]
    assert is_available()
    assert requests == ["/good"]


def test_mirrors_are_tried_in_turn(serve):
    requests = serve("/gone", "/hangs_up", "/altered", "/good", "/spare")
    assert demand() == [100.5, 200.5]
    assert requests == ["/gone", "/hangs_up", "/altered", "/good"]


def test_only_a_passing_fault_is_tried_again(serve):
    requests = serve("/gone", "/altered", "/busy")
    assert demand() == [100.5, 200.5]
    assert requests == ["/gone", "/altered", "/busy", "/busy", "/busy"]


def test_a_damaged_cache_is_replaced(serve, cache):
    serve("/good")
    cache.mkdir()
    (cache / NAME).write_bytes(CONTENT[:-20])
    assert not is_available()
    assert demand() == [100.5, 200.5]


def test_failure_gives_the_addresses_the_file_and_the_variable(serve, cache):
    serve("/hangs_up", "/altered")
    with pytest.raises(datasets.DownloadError) as caught:
        demand()
    assert isinstance(caught.value, QregError)
    for part in ("http://127.0.0.1", "/hangs_up", "/altered", "wrong checksum", NAME, "QREG_TS_DATA"):
        assert part in str(caught.value)
    assert list(cache.iterdir()) == []


def test_failure_names_a_folder_that_lacks_the_file(serve, supplied):
    serve("/gone")
    with pytest.raises(datasets.DownloadError, match="which has no such file"):
        demand()


@pytest.mark.parametrize(
    "content",
    [CONTENT, CONTENT.replace(b"\n", b"\r\n"), codecs.BOM_UTF8 + CONTENT],
    ids=["original", "crlf", "bom"],
)
def test_the_users_folder_comes_first(serve, supplied, content):
    requests = serve("/good")
    supplied.write_bytes(content)
    assert is_available()
    assert demand() == [100.5, 200.5]
    assert requests == []


@pytest.mark.parametrize("content", [b"", CONTENT.replace(b",", b";"), CONTENT.replace(b"200.5", b"200.6")])
def test_another_version_in_the_users_folder_is_refused_and_left_alone(serve, supplied, content):
    requests = serve("/good")
    supplied.write_bytes(content)
    with pytest.raises(InputError, match="QREG_TS_DATA, is not the original file"):
        demand()
    with pytest.warns(DataWarning, match="not the original file"):
        assert not is_available()
    assert requests == []
    assert supplied.read_bytes() == content
