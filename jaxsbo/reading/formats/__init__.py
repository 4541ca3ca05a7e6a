"""The parsers of file formats. Their names are here, where `--help` can list them at no cost."""

from jaxsbo.errors import InputError, suggest

NUMBERED = ("orlib", "rail", "balas-carrera", "steiner", "line-per-set", "route-pool")
TABLES = {"csv": "delimited", "tsv": "delimited", "xlsx": "workbook", "parquet": "parquet"}
OTHERS = {"hgr": "dimacs", "gr": "dimacs", "edges": "edges", "lists": "lists", "json": "json_sets"}
OTHERS |= {"lines": "lines", "gmt": "lines", "mps": "mps", "lp": "lp"}
OTHERS |= dict.fromkeys(("npy", "npz", "mtx"), "arrays")
FORMATS = (*NUMBERED, *OTHERS, *TABLES)
_ALIASES = {"dimacs": "gr"} | dict.fromkeys(("jsonl", "ndjson", "geojson", "coverage"), "json")


def check_format(format: object) -> str | None:
    name = _ALIASES.get(str(format).lower(), str(format).lower())
    if format is not None and name not in FORMATS:
        choices = f"{suggest(format, FORMATS)} Choose from {', '.join(FORMATS)}."
        raise InputError(f"Unknown format {format!r}.{choices}")
    return None if format is None else name
