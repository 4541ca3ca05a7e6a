"""Copies of jaxsbo's code to measure, so that an edit during a benchmark does not reach it."""

import hashlib
import io
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path

import click

ROOT = Path(__file__).resolve().parents[2]
PARTS = ("jaxsbo", "instances")


def copy_code(source: str, copies: Path) -> str:
    """Copy a folder's or a commit's code to a folder in `copies`, named by the digest returned."""
    copies.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=copies) as scratch:
        copy = Path(scratch, "code")
        if Path(source, "jaxsbo").is_dir():
            compiled = shutil.ignore_patterns("__pycache__")
            for part in PARTS:
                shutil.copytree(Path(source, part), copy / part, ignore=compiled)
        else:
            command = ["git", "-C", str(ROOT), "archive", "--end-of-options", source, *PARTS]
            archive = subprocess.run(command, capture_output=True)
            if archive.returncode:
                raise click.UsageError(f"{source} is neither a checkout of jaxsbo nor a commit.")
            with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
                files.extractall(copy, filter="data")
        digest = hashlib.sha256()
        for file in sorted(filter(Path.is_file, copy.rglob("*"))):
            digest.update(bytes(file.relative_to(copy)) + file.read_bytes())
        name = digest.hexdigest()[:12]
        if not (copies / name).exists():
            copy.rename(copies / name)
    return name
