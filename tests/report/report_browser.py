"""Headless Chromium, driven over WebDriver on loopback."""

import json
import os
import re
import shutil
import subprocess
from contextlib import closing, contextmanager
from http.client import HTTPConnection

import pytest

FLAGS = [
    "--headless",
    "--window-size=1200,900",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@contextmanager
def browser(profile):
    """Yield `visit(path, script)`, which returns the script's value and the console's entries."""
    names = ("chromium", "chromium-browser", "google-chrome")
    binary = next(filter(None, map(shutil.which, names)), None)
    if not binary or not shutil.which("chromedriver"):
        pytest.skip("needs Chromium and chromedriver")
    root = hasattr(os, "geteuid") and os.geteuid() == 0
    flags = [*FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * root]
    wanted = {
        "goog:chromeOptions": {"binary": binary, "args": flags},
        "goog:loggingPrefs": {"browser": "ALL"},
    }
    with _driver() as port:
        session = _call(port, "/session", {"capabilities": {"alwaysMatch": wanted}})["sessionId"]
        address = f"/session/{session}"

        def visit(path, script):
            _call(port, f"{address}/url", {"url": path.as_uri()})
            value = _call(port, f"{address}/execute/sync", {"script": script, "args": []})
            return value, _call(port, f"{address}/se/log", {"type": "browser"})

        try:
            yield visit
        finally:
            _call(port, address, method="DELETE")


@contextmanager
def _driver():
    with subprocess.Popen(["chromedriver", "--port=0"], stdout=subprocess.PIPE, text=True) as child:
        try:
            ports = (re.search(r"successfully on port (\d+)", line) for line in child.stdout)
            yield int(next(filter(None, ports))[1])
        finally:
            child.terminate()


def _call(port, path, body=None, method="POST"):
    with closing(HTTPConnection("127.0.0.1", port, timeout=120)) as connection:
        connection.request(method, path, body and json.dumps(body))
        response = connection.getresponse()
        value = json.load(response)["value"]
    assert response.status == 200, value
    return value
