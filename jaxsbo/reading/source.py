"""A file's content: read, unpacked within limits, and decoded. Every reader starts here."""

import codecs
import os
import re
import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any

from jaxsbo.errors import InputError, suggest
from jaxsbo.reading.archives import unpack
from jaxsbo.reading.limits import MOST_BYTES
from jaxsbo.reading.options import flag
from jaxsbo.reading.rules import Log
from jaxsbo.wording import shown

File = str | os.PathLike[str] | IO[Any]

BINARY = {b"PAR1": "parquet", b"\x93NUMPY": "npy"}
FOREIGN = {  # how files start that cannot be read, and what to do about each
    rb"\xd0\xcf\x11\xe0": "an old .xls or a locked workbook; save it as .xlsx",
    rb"\x80[\x02-\x05]": "a pickle, which could run code if read; save it as CSV, JSON or .npz",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "packed with zstd, 7z or RAR; unpack it first",
    rb"ARROW1\x00": "an Arrow or Feather file; save it as Parquet or CSV",
    rb"\x89HDF|MATLAB \d": "an HDF5 or MATLAB file; save the matrix as .npz or .mtx",
    rb"SQLite format 3\x00": "an SQLite database; export the table as CSV",
    rb"%PDF-|\x89PNG|\xff\xd8\xff": "a PDF or a picture; export the table as CSV or .xlsx",
}
# UTF-32's mark starts with UTF-16's, so it goes first.
MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8"}
MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1258), 932, 949, 950)]
CODE_PAGES.append("gb18030")


@dataclass
class Source(Log):
    """A file's name and its content: the bytes of a `binary` format, or else UTF-8 text."""

    data: bytes
    binary: str | None = None

    def blame(self, error: InputError, line: int | None = None) -> InputError:
        """Add the file's name to an error that lacks it."""
        is_named = str(error).startswith((f"{self.name}:", f"{self.name},"))
        return error if is_named else self.error(str(error), line)

    def line_at(self, offset: int) -> int:
        return self.data.count(b"\n", 0, offset) + 1


def is_file(value: object) -> bool:
    """Say whether a value is a path or an open file."""
    return isinstance(value, str | os.PathLike) or callable(getattr(value, "read", None))


def read_source(file: File, encoding: str | None = None) -> Source:
    """Read a path, an open file, or standard input for "-"."""
    source = Source(_name_of(file), b"")
    if isinstance(data := _content(source, file), str):
        data, encoding = data.encode(errors="surrogatepass"), "utf-8"
    data, format = unpack(source, data)
    format = format or next((BINARY[x] for x in BINARY if data.startswith(x) and 0 in data), None)
    source.data, source.binary = data, format
    if format:
        return source
    if what := next((FOREIGN[mark] for mark in FOREIGN if re.match(mark, data)), None):
        raise source.error(f"this is {what}.")
    data = source.data = _as_utf8(source, encoding).rstrip(b"\x1a\x00")  # DOS ends with Ctrl-Z
    _refuse_binary(source)
    if b"\r" in data and data.count(b"\n") <= 1 < data.count(b"\r"):  # classic Mac line ends
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if data.startswith(b"```"):  # copied from Markdown; the lines keep their numbers
        data = re.sub(rb"\A```\w*|(?<=\n)```\s*\Z", b"", data)
    if not data or data.isspace():
        raise source.error("the file is empty.")
    source.data = data
    return source


def _name_of(file: Any) -> str:
    if isinstance(file, str | os.PathLike):
        return "standard input" if file == "-" else os.fsdecode(file)
    return file.name if isinstance(getattr(file, "name", 0), str) else "the open file"


def _content(log: Log, file: Any) -> bytes | str:
    file = getattr(sys.stdin, "buffer", sys.stdin) if file == "-" else file
    try:
        if not isinstance(file, str | os.PathLike):
            return _within_limit(log, file)
        with open(os.path.expanduser(log.name), "rb") as opened:
            return _within_limit(log, opened, os.fstat(opened.fileno()).st_size)
    except InputError:
        raise
    except UnicodeError:
        raise log.error("it is not the text it was opened as; open it as 'rb'.") from None
    except (OSError, ValueError, EOFError) as error:
        raise log.error(f"cannot read it ({getattr(error, 'strerror', None) or error}).") from None


def _within_limit(log: Log, stream: IO[Any], claimed: int = 0) -> bytes | str:
    """Read a file whose size is known at once. A stream does not say it, and may never end."""
    chunks, size = list[Any](), 0
    while max(size, claimed) <= MOST_BYTES:
        if not (chunk := stream.read(max(claimed - size, 2**16))):
            return chunks[0][:0].join(chunks) if chunks else b""
        chunks.append(chunk)
        size += len(chunk)
    raise log.error(f"the file is past the limit of {MOST_BYTES >> 30} GiB.")


def _refuse_binary(source: Source) -> None:
    if (offset := source.data.find(0)) >= 0:
        raise source.error("expected text, found binary data.", source.line_at(offset))


def _as_utf8(source: Source, encoding: str | None) -> bytes:
    data = source.data
    marked = next((codec for mark, codec in MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    if encoding is None and data.isascii():
        return data
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff").encode()
    except (LookupError, TypeError):
        hint = suggest(encoding, ["utf-8", "utf-16", "latin-1", *CODE_PAGES])
        raise InputError(f"Unknown encoding {encoding!r}.{hint}") from None
    except UnicodeError as error:
        line = source.line_at(getattr(error, "start", 0))
    if encoding is None:
        _refuse_binary(source)
    if encoding or _is_mostly_utf8(data) or not (page := _code_page(data)):
        found = f"expected text in {encoding or 'UTF-8'}, found other bytes."
        raise source.error(f"{found} If it is text, pass {flag('encoding')}.", line)
    text = data.decode(page)
    example = text.split("\n", line)[line - 1].strip()
    found = f"Read it as {page}, in which line {line} is {shown(example)}."
    source.say(f"{source.name} is not UTF-8. {found} If that looks wrong, pass --encoding.")
    source.pin("encoding", page)
    return text.encode()


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:200:2], data[1:200:2]
    for zeros, letters, codec in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return codec
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """Any code page would garble all the good letters for the sake of a few stray bytes."""
    text = data.decode(errors="replace")
    stray = text.count("\N{REPLACEMENT CHARACTER}")
    return len(text) - len(text.encode("ascii", "ignore")) >= 2 * stray


def _code_page(data: bytes) -> str | None:
    from charset_normalizer import from_bytes

    telling = b"\n".join([line for line in data.splitlines() if not line.isascii()][:500])
    matches = list(from_bytes(telling, cp_isolation=CODE_PAGES, threshold=1.0))
    # A few names rarely tell code pages apart: among the equally clean, take the commonest.
    cleanest = [match for match in matches if match.chaos <= matches[0].chaos + 0.02]
    pages = [page for match in cleanest for page in match.could_be_from_charset]
    for page in sorted(pages, key=lambda page: page != "cp1252"):
        with suppress(UnicodeError):
            data.decode(page)
            return page
    return None
