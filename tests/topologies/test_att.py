import hashlib
import os
import pwd
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from topologies import TopologyError, att, load

PUBLISHED = b"#srcNode dstNode bandwidth metric delay queue\na b 1Mbps 1 2ms 250\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.path.startswith("/after/"):  # such as /after/503,cut: these failures, and then the file
            self.server.requests += 1
            failures = self.path.removeprefix("/after/").split(",")
            self.answer(([*failures, "200"])[self.server.requests - 1])
            return
        self.send_response(404 if self.path == "/gone" else 200)
        self.end_headers()
        self.wfile.write(PUBLISHED if self.path == "/right" else b"something else")

    def answer(self, how):
        if how != "hang-up":
            self.send_response(200 if how == "cut" else int(how))
            self.send_header("Content-Length", str(len(PUBLISHED)))
            self.end_headers()
            self.wfile.write(PUBLISHED[:10] if how == "cut" else PUBLISHED)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(home, monkeypatch):
    monkeypatch.delenv("DNRP_OFFLINE", raising=False)
    monkeypatch.setattr(att, "_RETRY_PAUSES", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(att, "SHA256", hashlib.sha256(PUBLISHED).hexdigest())
    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        http.requests = 0
        thread = threading.Thread(target=http.serve_forever, args=(0.01,))
        thread.start()
        yield f"http://127.0.0.1:{http.server_port}"
        http.shutdown()
        thread.join()


def test_only_the_default_falls_back_to_the_stand_in(home):
    topology = load()
    assert (topology.name, topology.stand_in) == ("att-like", True)
    assert "dnrp topo get att" in topology.notes[0]
    assert not load("att-like").stand_in
    with pytest.raises(TopologyError, match="dnrp topo get att"):
        load("att")


def test_a_download_becomes_the_default(server):
    att.download(f"{server}/right")
    topology = load()
    assert (topology.name, topology.stand_in, list(topology.graph.edges)) == ("att", False, [("a", "b")])


def test_the_search_path_is_used_and_a_changed_file_is_not_att(server, home, monkeypatch):
    monkeypatch.setenv("DNRP_TOPOLOGY_PATH", f"{home / 'absent'}{os.pathsep}{home}")
    (home / att.FILE_NAME).write_bytes(PUBLISHED)
    assert att.find() == home / att.FILE_NAME
    (home / att.FILE_NAME).write_bytes(PUBLISHED + b"b c\n")
    with pytest.raises(TopologyError, match="not the published file"):
        load("att")


@pytest.mark.parametrize(
    ("page", "offline", "message"),
    [("wrong", "0", "SHA-256"), ("gone", "", "Not Found"), ("right", "1", "OFFLINE")],
)
def test_a_failed_download_saves_nothing(server, home, monkeypatch, page, offline, message):
    monkeypatch.setenv("DNRP_OFFLINE", offline)
    with pytest.raises(TopologyError, match=message):
        att.download(f"{server}/{page}")
    assert not list(home.iterdir())


@pytest.mark.parametrize("failures", ["503", "429,502", "cut", "hang-up,cut"])
def test_a_passing_failure_is_tried_again(server, failures):
    assert att.download(f"{server}/after/{failures}").read_bytes() == PUBLISHED


@pytest.mark.parametrize(
    ("failures", "message"), [("404", r"failed \(Not Found"), ("500,cut,503", r"failed 3 times \(Service")]
)
def test_a_lasting_failure_ends_the_attempts(server, home, failures, message):
    with pytest.raises(TopologyError, match=message):
        att.download(f"{server}/after/{failures}")
    assert not list(home.iterdir())


@pytest.mark.skipif(os.getuid() != 0, reason="only root can write as another user")
def test_under_sudo_the_file_is_the_users_and_both_find_it(server, monkeypatch):
    with tempfile.TemporaryDirectory() as folder:  # pytest's own folders are closed to other users
        os.chown(folder, 4321, 4322)
        monkeypatch.setenv("SUDO_UID", "4321")
        monkeypatch.setattr(
            pwd, "getpwuid", {4321: pwd.struct_passwd(("u", "", 4321, 4322, "", folder, ""))}.get
        )
        path = att.download(f"{server}/right")
        assert {(made.stat().st_uid, made.stat().st_gid) for made in Path(folder).rglob("*")} == {
            (4321, 4322)
        }
        assert (os.geteuid(), att.find()) == (0, path)

        monkeypatch.delenv("SUDO_UID")
        monkeypatch.setenv("HOME", folder)
        assert att.find() == path
