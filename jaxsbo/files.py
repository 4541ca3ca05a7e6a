"""Writing files safely: whole or not at all, and with no name turned into a formula."""

import csv
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from jaxsbo.errors import InputError

# Names that already start with apostrophes get one more, so that the escape can be undone.
# A spreadsheet may trim a cell first, and in East Asian languages takes full-width signs too.
_FORMULA = re.compile(r"'*(\s*[=+\-@＝＋－＠]|[\t\r\n])")


@contextmanager
def atomic_write(path: str | os.PathLike[str], mode: str = "w") -> Iterator[IO[Any]]:
    """Open a file that takes the place of `path` only once the block has ended well.

    `mode` is "w" (UTF-8, line ends written as given) or "wb".
    """
    text: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or device cannot be replaced
        with _naming(path), open(path, mode, **text) as file:
            yield file
        return
    target = Path(os.path.realpath(path))  # write through a link, as open() does
    temporary = target.with_name(f".{target.name[:50]}.{os.urandom(6).hex()}.tmp")
    try:
        with _naming(path, temporary):
            with open(temporary, mode.replace("w", "x"), **text) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def _naming(path: str | os.PathLike[str], temporary: Path | None = None) -> Iterator[None]:
    """Make an error in writing name the user's file. A full disk names no file by itself."""
    try:
        yield
    except UnicodeEncodeError as error:
        found = ascii(error.object[error.start])
        raise InputError(f"Cannot write {path}: {found} is not valid Unicode.") from None
    except OSError as error:
        if error.errno and error.filename in (None, str(temporary)):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise InputError, saying why, if `atomic_write` could not write `path`."""
    target = os.path.realpath(os.path.expanduser(path))
    folder = os.path.dirname(target)
    if os.path.isdir(target):
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not os.path.isdir(folder):
        raise InputError(f"Cannot write {path}: there is no folder {folder}.")
    needed = [target] if os.path.exists(target) else []
    if not needed or os.path.isfile(target):
        needed.append(folder)
    if not all(os.access(place, os.W_OK) for place in needed):
        raise InputError(f"Cannot write {path}: permission denied.")


def check_destination(path: str | os.PathLike[str], suffixes: Sequence[str]) -> str:
    """Return the path's suffix. Raise InputError if it is none of these, or cannot be written."""
    if (suffix := Path(path).suffix.lower()) not in suffixes:
        choices = f"{', '.join(suffixes[:-1])} or {suffixes[-1]}"
        raise InputError(f"Cannot write {path}: the name must end in {choices}.")
    check_writable(path)
    return suffix


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_spreadsheet_text(text: str) -> str:
    """Undo `spreadsheet_text`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def spreadsheet_writer(file: IO[str], names: Iterable[str]) -> Any:
    """Start a CSV file, with the byte-order mark that Excel needs if any name is not ASCII."""
    if not all(name.isascii() for name in names):
        file.write("\ufeff")
    return csv.writer(file)
