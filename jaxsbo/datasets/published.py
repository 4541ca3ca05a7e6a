"""The catalog of published instances, and where their files are found."""

import os
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from jaxsbo.errors import InputError

_PACKAGED = Path(__file__).parent / "instances"  # only a wheel has this copy
FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "instances"


@dataclass(frozen=True)
class Entry:
    """What is known of a published instance. `proven` says that `best_known` is the optimum."""

    name: str
    elements: int
    sets: int
    nonzeros: int
    best_known: int
    proven: bool
    unicost_best_known: int
    file: str
    format: str
    url: str
    sha256: str


def catalog() -> dict[str, Entry]:
    """Return the published instances by name."""
    return {entry.name: entry for entry in _entries()}


@cache
def _entries() -> list[Entry]:
    facts = tomllib.loads((FOLDER / "catalog.toml").read_text(encoding="utf-8"))
    return [
        Entry(
            name=name,
            **known["size"],
            best_known=known["best"]["weighted"],
            proven=known["best"]["proven"],
            unicost_best_known=known["best"]["unicost"],
            file=known["path"].split("/")[1],
            format="rail" if known["path"].startswith("rail/") else "orlib",
            url=facts["mirror"] + known["path"],
            sha256=known["sha256"],
        )
        for name, known in facts["instances"].items()
    ]


def cache_folder() -> Path:
    if folder := os.environ.get("JAXSBO_CACHE"):
        return Path(folder).expanduser() / "instances"
    from platformdirs import user_cache_path

    return user_cache_path("jaxsbo") / "instances"


def local_file(entry: Entry) -> Path | None:
    """Look for an instance's file in the folder JAXSBO_DATA, then in the cache."""
    if data := os.environ.get("JAXSBO_DATA"):
        for inner in ("", "orlib", "scp", "rail"):
            if path := _file_in(Path(data).expanduser() / inner, entry):
                return path
    return _file_in(cache_folder(), entry)


def _file_in(folder: Path, entry: Entry) -> Path | None:
    paths = (folder / f"{entry.name}{suffix}" for suffix in (".txt", "", ".txt.gz", ".gz"))
    return next((path for path in paths if os.path.isfile(path)), None)


def fetch(entry: Entry) -> Path:
    """Return the path of an instance's file, downloading and checking it if there is none."""
    if path := local_file(entry):
        return path
    import pooch

    folder, logger = cache_folder(), pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")  # pooch would announce the download with its whole address
    try:
        download = pooch.HTTPDownloader(timeout=20)
        checksum = f"sha256:{entry.sha256}"
        return Path(pooch.retrieve(entry.url, checksum, entry.file, folder, downloader=download))
    except OSError as error:  # the errors of requests are OSErrors too
        status = getattr(getattr(error, "response", None), "status_code", None)
        cause = f"HTTP {status}" if status else error.strerror or type(error).__name__
    except ValueError:
        cause = "what arrived has the wrong checksum"
    finally:
        logger.setLevel(level)
    data = os.environ.get("JAXSBO_DATA")
    other = f"or in {data} (JAXSBO_DATA)" if data else "or in a folder that JAXSBO_DATA names"
    raise InputError(
        f"Could not download {entry.name} ({cause}). "
        f"Get {entry.url} and put it, as {entry.file}, in {folder} {other}."
    )
