"""The time and peak memory of a whole command, for the benchmarks of the population methods."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

from jaxsbo.datasets import catalog

empty_cache = tempfile.TemporaryDirectory


class Timed(NamedTuple):
    seconds: float
    megabytes: int
    output: str

    @property
    def answer(self) -> dict[str, Any]:
        return json.loads(self.output)


def timed(*arguments: object, cache: str = "") -> Timed:
    """Run Python with these arguments, and with `cache` as the folder of compiled programs."""
    command = [sys.executable, *map(str, arguments)]
    environment = os.environ | ({"JAX_COMPILATION_CACHE_DIR": cache} if cache else {})
    begun = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment, text=True) as child:
        output = "".join(child.stdout or ())
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    return Timed(time.monotonic() - begun, usage.ru_maxrss // 1024, output)


def solve(*arguments: object, cache: str) -> Timed:
    return timed("-m", "jaxsbo", "solve", *arguments, "--json", cache=cache)


def data_file(name: str) -> Path:
    """Return the path of a published instance in the folder that JAXSBO_DATA names."""
    return Path(os.environ["JAXSBO_DATA"], catalog()[name].file)
