"""The first step: a file that announces its format is read as that, or refused by its name."""

import re

from jaxsbo.reading import module
from jaxsbo.reading.options import ReadOptions
from jaxsbo.reading.source import Source

_SKIPPED = rb"(?:\s++|\xc2\xa0|%s)*+"  # blank lines and comments
_COMMENTS = _SKIPPED % rb"(?:[#%]|//|c(?![^ \t\r\n\xc2]))[^\n]*+"
_MPS, _LP = _SKIPPED % rb"\*[^\n]*+", _SKIPPED % rb"\\[^\n]*+"
_SUBJECT_TO = rb"(?:subject\s+to|such\s+that|s\.?t\.?)"
_GRAPH = "read it with NetworkX, and pass the graph to Problem.from_graph"
_FOREIGN = {  # how the formats start that are not read, and how to convert each
    rb"version https://git-lfs\.": "a Git LFS pointer, and no data; fetch that with `git lfs pull`",
    _COMMENTS + rb"\*(?:vertices[ \t]+\d|(?:network|edges|arcs)\b)": f"a Pajek file; {_GRAPH}",
    _COMMENTS + rb"(?:(?:creator|version) [^\n]*+\s++)*+graph\s*+\[": f"a GML file; {_GRAPH}",
    _COMMENTS + rb"(?:strict )?(?:di)?graph\b[^\n{=:]*+\s*+\{": f"a Graphviz file; {_GRAPH}",
    rb'\s*+\{\s*+"directed":\s*+\w+,\s*+"multigraph"': f"a graph in node-link JSON; {_GRAPH}",
    rb"\s*+(?:\w++[ \t:][^\n]*+\s++){0,20}(?:node_coord|edge_weight|edge_data|tour)_section": (
        "a TSPLIB file; save its points as CSV under the header name,x,y, or its distances as a "
        "matrix, and pass --radius"
    ),
    _COMMENTS + rb"p[ \t]+w?cnf[ \t]+\d": "a DIMACS formula; write its clauses in the hgr format",
    rb"\s*+(?:33D32945 STP|nodedef>|LEDA\.GRAPH|dl[ ,]\s*+n ?= ?\d)": (
        "a graph in the STP, GDF, LEDA or UCINET format; save two vertices on each line, and pass "
        "--format edges"
    ),
    _COMMENTS + rb"p[ \t]+(?:max|min|asn|ocr)[ \t]+\d+[ \t]+\d": (
        "a DIMACS or PACE file of another problem; a graph to dominate starts with 'p edge'"
    ),
    _COMMENTS + rb"(?:(?:set [^;]*+|data);\s*+)++param\b": "AMPL; export the model as LP or MPS",
    _COMMENTS + rb"@relation\s": "an ARFF file; save its table as CSV",
    rb"\s*+<(?:\?xml|!doctype|html|graphml|gexf|kml)\b": (
        f"XML or a web page; export a table as CSV, or points as GeoJSON. For a graph, {_GRAPH}"
    ),
}
_ANNOUNCED = {
    rb"\s*+%%?MatrixMarket": "mtx",
    _COMMENTS + rb"p[ \t]+hs\s": "hgr",
    _COMMENTS + rb"p[ \t]+(?:ds|edges?|col|clq|graph|sp|tw|td|vc|cep)[ \t]+\d+[ \t]+\d": "gr",
    rb'[\s\[]*+\{\s*+"(?:[^"\\\n]|\\.)*+"\s*+:': "json",
    _MPS + rb"(?:(?:NAME|OBJSENSE)\b(?:[^\n]*+\n){1,20}?\s*+)?ROWS\s*?\n": "mps",
    _LP + rb"(?:min|max)(?:imi[sz]e|imum)?\s[^,;]*?\s%s[\s:]" % _SUBJECT_TO: "lp",
    _LP + rb"(?:min|max)imi[sz]e[ \t\r]*\n": "lp",
    rb"\s*+(?:[^\t\n]++\t(?:https?:[^\t\n]*+|(?-i:na))\t(?!http)[^\n]*+\s*+)++\Z": "gmt",
    rb"\s*+[^\t\n]++\thttps?:[^\t\n]*+\t(?!http)\S": "gmt",
}
_LIKELY = {  # what a file that announces nothing looks like; any other is a table
    rb"\s*+(?:[01]{2,}+[ \t\r]*+(?:\n\s*+|\Z)){2,}+\Z": "csv",
    _COMMENTS + rb"[+-]?\d[\d.e+]*+(?:(?:\s|\xc2\xa0)++[+-]?\d[^\s,;]*+(?!\S)|\s*+\Z)": "numbered",
    _SKIPPED % rb"//[^\n]*+" + rb"(?:\{|\[\s*+[\[\]{\"\d])": "json",
}
_WITHIN = {"edges": ("gr", "mtx", "npy", "npz"), "lists": ("gmt",), "lines": ("gmt",)}


def format_of(source: Source, asked: str | None, options: ReadOptions) -> str:
    """Return the format whose parser is to read the file."""
    announced = source.binary or _announced(source)
    if asked is None:
        return announced or _likely(source, options)
    if announced == asked or announced in _WITHIN.get(asked, ()):
        return announced
    if announced == "xlsx" and asked in _WITHIN:
        return asked
    if asked in ("xlsx", "parquet", "npy", "npz") and not source.binary:
        raise source.error(f"expected the {asked} format, found text.")
    if announced:
        advice = "Leave --format out, and the file is read as what it is."
        raise source.error(f"expected the {asked} format, found {announced}. {advice}")
    return asked


def _first_match(patterns: dict[bytes, str], source: Source) -> str | None:
    return next((patterns[one] for one in patterns if re.match(one, source.data, re.I)), None)


def _announced(source: Source) -> str | None:
    if re.match(rb"\s*+\d++ ++\d++ *+\r?\n", source.data):  # spares compiling all the signatures
        return None
    if what := _first_match(_FOREIGN, source):
        raise source.error(f"this is {what}.")
    is_gmt = re.search(r"(?i)\.gmt(\.\w+)?$", source.name)  # its descriptions may be any text
    return _first_match(_ANNOUNCED, source) or ("gmt" if is_gmt else None)


def _likely(source: Source, options: ReadOptions) -> str:
    if kind := _first_match(_LIKELY, source):
        return "csv" if kind == "numbered" and options.for_tables else kind
    may_be_named = re.search(rb"[:=>]|\xe2\x86\x92", source.data[:4096]) and not options.delimiter
    is_named = may_be_named and module("infer.lines").named_lines(source)
    return "lists" if is_named else "csv"
