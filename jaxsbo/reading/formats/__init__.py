"""File formats, one a module. Their names are here, where `--help` can list them at no cost."""

from jaxsbo.errors import InputError, suggest

NUMBERED = ("orlib", "rail", "balas-carrera", "steiner", "line-per-set", "route-pool")
TABLES = {"csv": "delimited", "tsv": "delimited", "xlsx": "workbook", "parquet": "parquet"}
OTHERS = {"hgr": "pace", "gr": "pace", "edges": "edges", "lists": "lists", "json": "json_sets"}
OTHERS |= {"mps": "mps", "lp": "lp"} | dict.fromkeys(("npy", "npz", "mtx"), "arrays")
BINARY = ("xlsx", "parquet", "npy", "npz")
FORMATS = (*NUMBERED, *OTHERS, *TABLES)


def check_format(format: object) -> str | None:
    if format is None:
        return None
    if str(format).lower() in ("jsonl", "ndjson"):
        return "json"
    if str(format).lower() not in FORMATS:
        raise InputError(
            f"Unknown format {format!r}.{suggest(format, FORMATS)} "
            f"Choose from {', '.join(FORMATS)}."
        )
    return str(format).lower()
