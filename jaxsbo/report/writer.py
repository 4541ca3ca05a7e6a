"""Assemble a report and write its files."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from tqdm.auto import tqdm

from jaxsbo.engine.version import __version__
from jaxsbo.errors import InputError
from jaxsbo.files import atomic_write
from jaxsbo.report import heat_maps, instance_charts, rank_chart, transfer_chart
from jaxsbo.report.chart import Chart, report_style
from jaxsbo.report.latex import beyond_ascii, latex_text, parts
from jaxsbo.report.overview_charts import overview_charts
from jaxsbo.report.ranks import Ranking, rankings
from jaxsbo.report.samples import MOST_SHOWN, Sample, by_instance, printable
from jaxsbo.report.table import Table
from jaxsbo.report.tables import all_tables
from jaxsbo.study import Study


@dataclass(frozen=True)
class Picture:
    """A chart whose PDF is written. `source` holds it for the page, as a data address."""

    file: str
    caption: str
    source: str
    inches: float


class Figures:
    """Writes each chart as it comes, so that a large study never holds many in memory."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._stems: set[str] = set()

    def add(self, charts: Iterable[Chart], subject: str = "") -> list[Picture]:
        pictures = []
        for chart in charts:
            svg, pdf = chart.render()
            file = self._stem(f"{chart.name}-{subject}") + ".pdf"
            _write(self._folder / file, pdf)
            caption = f"{chart.caption}: {subject}" if subject else chart.caption
            pictures.append(Picture(file, caption, _address(svg), chart.figure.get_figwidth()))
        return pictures

    def _stem(self, name: str) -> str:
        """A name that any file system and LaTeX accept, and that no other figure has."""
        plain = "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:80]
        stems = (plain if n == 1 else f"{plain}-{n}" for n in count(1))
        stem = next(stem for stem in stems if stem not in self._stems)
        self._stems.add(stem)
        return stem


def write(study: Study, out: Path) -> Path:
    if not study.cells:
        raise InputError(f"{study.folder} has no finished cell yet, so there is nothing to report.")
    try:
        for folder in (out, out / "tables", out / "figures"):
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The report cannot go in {out}: {error.strerror}.") from error
    instances = by_instance(study)
    ranked, name = rankings(instances), printable(study.folder.resolve().name)
    tables = all_tables(instances, ranked)
    seconds = sum(cell.times.net for cell in study.cells)
    content = {
        "name": name,
        "study": study,
        "pooled": any("seed" in cell.grid for cell in study.cells),
        "runs": sum(len(cell.costs) for cell in study.cells),
        "seconds": None if math.isnan(seconds) else seconds,
        "plan": json.dumps(study.plan, indent=2, ensure_ascii=False),
        "environments": [dict(_flat(each)) for each in study.environments if each],
        "version": __version__,
        "tables": tables,
        "findings": [(table.name, finding) for table in tables for finding in table.findings],
        **_pictures(instances, ranked, Figures(out / "figures")),
    }
    html, latex = _templates()
    for table in tables:
        _write(out / "tables" / f"{table.name}.csv", table.csv())
        _write(out / "tables" / f"{table.name}.tex", table_latex(table))
    names = [
        name,
        *(s.instance + s.label + printable(s.cell.group) for own in instances for s in own),
    ]
    document = latex.get_template("report.tex").render(content, characters=beyond_ascii(names))
    _write(out / "report.tex", document)
    _write(out / "report.html", html.get_template("report.html").render(content))
    return out / "report.html"


def table_latex(table: Table) -> str:
    characters = beyond_ascii(entry.text for row in table.printed() for entry in row)
    template = _templates()[1].get_template("table.tex")
    return template.render(t=table, parts=parts(table), characters=characters)


def _pictures(
    instances: Sequence[Sequence[Sample]], ranked: Sequence[Ranking], figures: Figures
) -> dict[str, Any]:
    samples = [sample for own in instances for sample in own]
    labels = list(dict.fromkeys(sample.label for sample in samples))
    sections = []
    with report_style():
        diagrams = figures.add(rank_chart.rank_charts(ranked))
        overview = figures.add(overview_charts(samples, labels))
        grids = figures.add(heat_maps.heat_maps(samples))
        transfers = figures.add(transfer_chart.transfer_charts(samples))
        for own in tqdm(instances, "Drawing", unit="instance", leave=False, disable=None):
            name = own[0].instance
            pictures = figures.add(instance_charts.instance_charts(own, labels), name)
            note = f"{MOST_SHOWN} of {len(own)} cells: each method's lowest mean, then the next."
            sections.append((name, note if len(own) > MOST_SHOWN else "", pictures))
    return {
        "diagrams": diagrams,
        "diagrams_note": rank_chart.NOTE,
        "overview": overview,
        "grids": grids,
        "grids_note": heat_maps.NOTE,
        "transfers": transfers,
        "transfers_note": transfer_chart.NOTE,
        "instances": sections,
        "instances_note": instance_charts.NOTE
        if samples[0].has_curves
        else instance_charts.BOX_NOTE,
    }


@cache
def _templates() -> tuple[Environment, Environment]:
    """One for HTML and one for LaTeX. Each escapes every value, so no template can forget to."""
    shared: dict[str, Any] = {
        "loader": PackageLoader("jaxsbo.report"),
        "undefined": StrictUndefined,
        "trim_blocks": True,
        "lstrip_blocks": True,
        "keep_trailing_newline": True,
    }
    latex = Environment(
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
        comment_end_string="#>",
        finalize=lambda value: latex_text(str(value)),
        **shared,
    )
    latex.filters["ord"] = ord
    return Environment(autoescape=True, **shared), latex


def _address(svg: bytes) -> str:
    """As an image, an SVG keeps its ids and styles to itself. Quoted, it is smaller than base64."""
    text = svg.decode()
    text = re.sub(r"\s*\n\s*", " ", text[text.index("<svg") :])
    # A hundredth of a point is finer than any screen.
    text = re.sub(r' d="[^"<>]*"/?', lambda d: re.sub(r"(\.\d\d)\d+", r"\1", d[0]), text)
    return "data:image/svg+xml," + quote(text, safe=" =:/;,()")


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}: ")
        else:
            yield prefix + name, ", ".join(map(str, value)) if isinstance(value, list) else value


def _write(path: Path, content: str | bytes) -> None:
    with atomic_write(path, "wb") as file:
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)
