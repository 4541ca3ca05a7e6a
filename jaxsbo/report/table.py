"""A table that knows its values and how to print them, and its CSV and LaTeX forms."""

import io
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from jaxsbo.files import spreadsheet_text, spreadsheet_writer

LATEX_SPECIALS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    # Braces keep these from being read as an argument of the \\ that ends the row above.
    **{character: "{" + character + "}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
}


class Column(NamedTuple):
    """`key` heads the CSV column. `style` is "text", "cost", "p", "seconds" or a format spec."""

    key: str
    title: str
    style: str = "text"

    @property
    def numeric(self) -> bool:
        return self.style != "text"

    def show(self, value: Any) -> str:
        if value is None or not self.numeric:
            return "" if value is None else str(value)
        if self.style == "p":
            return f"{value:.3f}" if value >= 0.001 else f"{value:.1e}"
        if self.style == "seconds":
            return f"{value:.0f}" if value >= 100 else f"{value:#.3g}".rstrip(".")
        if self.style == "cost":
            return str(value) if isinstance(value, int) else f"{value:.12g}"
        if self.style.endswith("f") and 0 < abs(value) < 1e-3:
            return f"{value:.1e}"  # costs may be tiny, and must not all print as zero
        return format(value, self.style)


class Entry(NamedTuple):
    text: str
    numeric: bool
    bold: bool

    @property
    def long(self) -> bool:
        """A name that has to wrap, or it would push the figures off the page."""
        return not self.numeric and len(ascii(self.text)) > 38  # pdfLaTeX may print code points


@dataclass(frozen=True)
class Table:
    """Each row maps the columns' keys to values, and "bold" to the keys to stress."""

    name: str
    title: str
    note: str
    columns: list[Column]
    rows: list[dict[str, Any]]

    def printed(self) -> list[list[Entry]]:
        """The rows as text, without the columns that are empty throughout."""
        columns = self.printed_columns()
        return [
            [Entry(c.show(row[c.key]), c.numeric, c.key in row.get("bold", ())) for c in columns]
            for row in self.rows
        ]

    def printed_columns(self) -> list[Column]:
        return [c for c in self.columns if any(row[c.key] is not None for row in self.rows)]

    def csv(self) -> str:
        """Every column, with numbers unrounded."""
        text = io.StringIO()
        names = (value for row in self.rows for value in row.values() if isinstance(value, str))
        writer = spreadsheet_writer(text, names)
        writer.writerow(column.key for column in self.columns)
        for row in self.rows:
            values = (row[column.key] for column in self.columns)
            writer.writerow(spreadsheet_text(v) if isinstance(v, str) else v for v in values)
        return text.getvalue()


def latex_text(text: str) -> str:
    escaped = "".join(LATEX_SPECIALS.get(character, character) for character in text)
    return re.sub(r"([-,'])(?=\1)", r"\1{}", escaped)  # doubled, these would join into one sign
