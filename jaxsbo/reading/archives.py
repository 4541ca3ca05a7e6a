"""Unpacking a compressed file, or an archive of one file, in memory and within limits."""

import io
import re
import zlib
from importlib import import_module

from jaxsbo.errors import InputError
from jaxsbo.reading.limits import MOST_BYTES
from jaxsbo.wording import counted, listed

PACKERS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY": "bz2", rb"\xfd7zXZ\x00": "lzma"}
ZIP = b"PK\x03\x04"
# Real problems pack about 3 to 30 times. Beyond a harmless size, far more than that is a bomb.
HARMLESS_BYTES, MOST_PACKING = 128 * 2**20, 100
MOST_LAYERS = 4  # as in a gzipped file in a tar.xz
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|(\._[^/]*|\.DS_Store|Thumbs\.db|desktop\.ini)$)")
_CHUNK, _KEPT_BYTES = 2**23, 2**25


def unpack(name: str, data: bytes) -> tuple[bytes, str | None]:
    """Return the innermost file, and "xlsx" or "npz" if it is a zip archive of that format."""
    packed = len(data)
    for _ in range(MOST_LAYERS + 1):
        if packer := next((way for mark, way in PACKERS.items() if re.match(mark, data)), None):
            data = _decompressed(name, data, packer, packed)
        elif data[257:263] in (b"ustar\x00", b"ustar ") and b"\x00" in data[:257]:
            data = _from_tar(name, data, packed)
        elif data.startswith((ZIP, b"PK\x05\x06")):
            data, format = _from_zip(name, data, packed)
            if format:
                return data, format
        else:
            return data, None
    raise InputError(f"{name}: the file is packed more than {MOST_LAYERS} times; unpack it first.")


def check_unpacked_size(name: str, unpacked: int, packed: int) -> None:
    if unpacked > (most := min(MOST_BYTES, max(HARMLESS_BYTES, MOST_PACKING * packed))):
        advice = " If you trust it, unpack it first." * (most < MOST_BYTES)
        raise InputError(f"{name}: the file unpacks past the limit of {most >> 20:,} MiB.{advice}")


def _decompressed(name: str, data: bytes, packer: str, packed: int) -> bytes:
    module, stream = import_module(packer), io.BytesIO(data)
    try:
        with module.open(stream) as file:
            chunks, size = [], 0
            while chunk := file.read(_CHUNK):
                size += len(chunk)
                check_unpacked_size(name, size, min(stream.tell(), packed))
                if size <= _KEPT_BYTES:  # a larger file is measured first, and read again
                    chunks.append(chunk)
            if size <= _KEPT_BYTES:
                return b"".join(chunks)
            chunks.clear()
            file.seek(0)
            return file.read(size)
    except (OSError, EOFError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
        raise InputError(f"{name}: the {packer} file is cut off or damaged ({error}).") from None


def _from_tar(name: str, data: bytes, packed: int) -> bytes:
    import tarfile

    try:
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
            files = [member for member in archive if member.isfile()]
            member = files[_only_file(name, [file.name for file in files])]
            check_unpacked_size(name, member.size, packed)  # a sparse file grows when it is read
            content = archive.extractfile(member)
            return content.read() if content else b""
    except InputError:
        raise
    except (tarfile.TarError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"{name}: the tar archive is cut off or damaged ({error}).") from None


def _from_zip(name: str, data: bytes, packed: int) -> tuple[bytes, str | None]:
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            files = [member for member in archive.infolist() if not member.is_dir()]
            names = [file.filename for file in files]
            check_unpacked_size(name, sum(file.file_size for file in files), packed)
            if "[Content_Types].xml" in names:
                return data, "xlsx"
            if names and all(file.endswith(".npy") for file in names):
                return data, "npz"
            if {"mimetype", "content.xml"} <= set(names):
                raise InputError(f"{name}: this is an OpenDocument file; save it as .xlsx or CSV.")
            member = files[_only_file(name, names)]
            if member.flag_bits & 1:
                raise InputError(f"{name}: the zip archive needs a password; unpack it first.")
            with archive.open(member) as file:
                return file.read(member.file_size), None  # and no more, whatever it holds
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile and each method of packing have their own
        raise InputError(f"{name}: the zip archive is cut off or damaged ({error}).") from None


def _only_file(name: str, files: list[str]) -> int:
    """Pass over what macOS and Windows add to a folder."""
    real = [at for at, path in enumerate(files) if not _CLUTTER.search(path)]
    if len(real) != 1:
        found = f"{counted(len(real), 'file')}: {listed([files[at] for at in real])}"
        found = f"{found}. Unpack the one that holds the problem" if real else "none"
        raise InputError(f"{name}: expected an archive of one file, found {found}.")
    return real[0]
