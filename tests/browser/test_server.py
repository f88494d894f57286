"""The command and its server, over HTTP."""

import http.client
import json
import signal
import socket
import subprocess
import sys
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from tests.browser.serving import PATIENCE_S, ROOT, served
from tools.cli import main

JSON = {"Content-Type": "application/json"}
CUT = '{"do": "power", "value": 0}'


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with served(tmp_path_factory.mktemp("data")) as (_, url):
        yield url


def ask(url, path, body=None, headers=()):
    with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE_S)) as connection:
        connection.request("GET" if body is None else "POST", path, body, dict(headers))
        reply = connection.getresponse()
        return reply.status, reply.headers, reply.read()


def test_the_page_is_on_loopback_under_a_strict_policy(url):
    status, headers, _ = ask(url, "/", headers={"Host": f"localhost:{urlsplit(url).port}"})
    assert (status, urlsplit(url).hostname) == (200, "127.0.0.1")
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
    ids=str,
)
def test_other_origins_can_neither_read_nor_act(url, headers):
    assert ask(url, "/state", headers=headers)[0] == 403
    assert ask(url, "/command", CUT, JSON | headers)[0] == 403
    assert json.loads(ask(url, "/state")[2])["on"]


@pytest.mark.parametrize(
    ("body", "headers", "status"),
    [
        (CUT, {"Content-Type": "text/plain"}, 415),
        ("", JSON | {"Content-Length": "1000000000"}, 413),
        ("", JSON | {"Content-Length": "-1"}, 411),
        ("{", JSON, 400),
        ('{"do": "explode"}', JSON, 400),
        ('{"do": "act", "name": "adjust", "value": 1e300}', JSON, 400),
        ('{"do": "act", "name": "adjust"}', JSON, 409),
        ('{"do": "press", "name": "emergency_stop"}', JSON, 409),
        ('{"do": "speed", "value": 0}', JSON, 409),
    ],
)
def test_a_bad_command_is_refused_and_the_rig_runs_on(url, body, headers, status):
    assert ask(url, "/command", body, headers)[0] == status
    assert json.loads(ask(url, "/state")[2])["on"]


@pytest.mark.parametrize("path", ["/../server.py", "/index.html/..", "/records/../certificate.pdf", "/zh.po"])
def test_only_the_pages_own_files_are_served(url, path):
    assert ask(url, path)[0] == 404


def test_an_unknown_record_is_named(url):
    assert ask(url, "/records/X-1/certificate.pdf")[::2] == (409, b"There is no record X-1")


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_it_cleanly_with_a_page_connected(tmp_path, stop):
    with served(tmp_path) as (process, url), socket.create_connection(("127.0.0.1", urlsplit(url).port)):
        assert ask(url, "/state")[0] == 200
        process.send_signal(stop)
        assert process.wait(PATIENCE_S) == 0


def test_a_taken_port_is_explained(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["run", "--board", "sim", "--port", str(port), "--data", str(tmp_path)]) == 2
    assert f"port {port} cannot be used: another program has it" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--board", "sim", "--port", "70000"], "not from 0 to 65535"),
        (["--board", "sim", "--port", "0", "--sim", "eror_pct=1"], "eror_pct is not a setting"),
        (["--board", "full", "--seed", "1"], "need --board sim"),
    ],
)
def test_bad_arguments_are_named(tmp_path, capsys, arguments, cause):
    assert main(["run", "--data", str(tmp_path), *arguments]) == 2
    assert cause in capsys.readouterr().err


def test_a_real_board_imports_neither_the_page_nor_the_simulator(tmp_path):
    """The shipped file is refused for its example values, or for want of a Pi."""
    code = f"import sys, tools.cli; tools.cli.main(['run', '--board', 'full', '--data', {str(tmp_path)!r}])"
    command = [sys.executable, "-c", f"{code}; print(*sys.modules)"]
    modules = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.split()
    assert "board.build" in modules
    assert [name for name in modules if name.startswith(("tools.browser", "board.sim", "http.server"))] == []
