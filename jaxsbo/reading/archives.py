"""Unpacking a compressed file, or an archive of one file, in memory and within limits."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from jaxsbo.errors import InputError
from jaxsbo.reading.limits import MOST_BYTES
from jaxsbo.reading.rules import Log
from jaxsbo.wording import counted, listed

PACKERS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY": "bz2", rb"\xfd7zXZ\x00": "lzma"}
ZIP = b"PK\x03\x04"
# Real problems pack about 3 to 30 times. Beyond a harmless size, far more than that is a bomb.
HARMLESS_BYTES, MOST_PACKING = 128 * 2**20, 100
MOST_LAYERS = 4  # as in a gzipped file in a tar.xz
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|(\._[^/]*|\.DS_Store|Thumbs\.db|desktop\.ini)$)")
_CHUNK, _KEPT_BYTES = 2**23, 2**25


def unpack(log: Log, data: bytes) -> tuple[bytes, str | None]:
    """Return the innermost file, and "xlsx" or "npz" if it is a zip archive of that format."""
    packed = len(data)
    for _ in range(MOST_LAYERS + 1):
        if packer := next((way for mark, way in PACKERS.items() if re.match(mark, data)), None):
            data = _decompressed(log, data, packer, packed)
        elif data[257:263] in (b"ustar\x00", b"ustar ") and b"\x00" in data[:257]:
            data = _from_tar(log, data, packed)
        elif data.startswith((ZIP, b"PK\x05\x06")):
            data, format = _from_zip(log, data, packed)
            if format:
                return data, format
        else:
            return data, None
    raise log.error(f"the file is packed more than {MOST_LAYERS} times; unpack it first.")


@contextmanager
def blaming(log: Log, what: str) -> Iterator[None]:
    """Blame the file for a library's failure to parse it. Each library has errors of its own."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())
        raise log.error(f"the {what} is cut off or damaged ({cause}).") from None


def check_unpacked_size(log: Log, unpacked: int, packed: int) -> None:
    if unpacked > (most := min(MOST_BYTES, max(HARMLESS_BYTES, MOST_PACKING * packed))):
        advice = " If you trust it, unpack it first." * (most < MOST_BYTES)
        raise log.error(f"the file unpacks past the limit of {most >> 20:,} MiB.{advice}")


def _decompressed(log: Log, data: bytes, packer: str, packed: int) -> bytes:
    module, stream = import_module(packer), io.BytesIO(data)
    with blaming(log, f"{packer} file"), module.open(stream) as file:
        chunks, size = [], 0
        while chunk := file.read(_CHUNK):
            size += len(chunk)
            check_unpacked_size(log, size, min(stream.tell(), packed))
            if size <= _KEPT_BYTES:  # a larger file is measured first, and read again
                chunks.append(chunk)
        if size <= _KEPT_BYTES:
            return b"".join(chunks)
        chunks.clear()
        file.seek(0)
        return file.read(size)


def _from_tar(log: Log, data: bytes, packed: int) -> bytes:
    import tarfile

    with blaming(log, "tar archive"), tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        files = [member for member in archive if member.isfile()]
        member = files[_only_file(log, [file.name for file in files])]
        check_unpacked_size(log, member.size, packed)  # a sparse file grows when it is read
        return archive.extractfile(member).read()  # type: ignore[union-attr]


def _from_zip(log: Log, data: bytes, packed: int) -> tuple[bytes, str | None]:
    import zipfile

    with blaming(log, "zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        files = [member for member in archive.infolist() if not member.is_dir()]
        names = [file.filename for file in files]
        check_unpacked_size(log, sum(file.file_size for file in files), packed)
        if "[Content_Types].xml" in names:
            return data, "xlsx"
        if names and all(file.endswith(".npy") for file in names):
            return data, "npz"
        if {"mimetype", "content.xml"} <= set(names):
            raise log.error("this is an OpenDocument file; save it as .xlsx or CSV.")
        member = files[_only_file(log, names)]
        if member.flag_bits & 1:
            raise log.error("the zip archive needs a password; unpack it first.")
        return archive.open(member).read(member.file_size), None  # and no more, whatever it holds


def _only_file(log: Log, files: list[str]) -> int:
    """Pass over what macOS and Windows add to a folder."""
    real = [at for at, path in enumerate(files) if not _CLUTTER.search(path)]
    if len(real) != 1:
        found = f"{counted(len(real), 'file')}: {listed([files[at] for at in real])}"
        found = f"{found}. Unpack the one that holds the problem" if real else "none"
        raise log.error(f"expected an archive of one file, found {found}.")
    return real[0]
