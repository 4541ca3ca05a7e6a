"""Tables, tests and figures from a study's folder, or from a table of results."""

import os
from pathlib import Path
from typing import Any

from jaxsbo.answers.plotting.extra import require_plot_extra
from jaxsbo.errors import InputError

__all__ = ["write_report"]


def write_report(dir: Any, out: str | os.PathLike[str] | None = None) -> Path:
    """Write the report of a study, finished or not, or of other results. Return its page's path.

    Args:
        dir: A study, or its folder. Or a table with a row for each run and the columns instance,
            method, run and cost: a CSV or Parquet file, a data frame, an Arrow table, a dict of
            columns or a list of dicts. It may also have unicost, seed, seconds and evaluations.
        out: The folder to write to; by default `report` in the study's folder, or beside the
            table's file. It receives `report.html`, which needs no other file, `report.tex`,
            `tables/` (CSV and LaTeX) and `figures/` (PDF).

    Raises:
        InputError: The folder holds no finished cell, the table is wrong, or the `plot` extra is
            missing.
    """
    require_plot_extra("matplotlib", "jinja2")
    from jaxsbo.report.external import study_from_table
    from jaxsbo.report.writer import write
    from jaxsbo.study import Study, read_study

    source = dir.folder if isinstance(dir, Study) else dir
    if not isinstance(source, str | os.PathLike):
        study, home = study_from_table(source), None
    elif (path := Path(source).expanduser()).is_file():
        study, home = study_from_table(path), path.parent
    else:
        study, home = read_study(path), path
    if out is not None:
        return write(study, Path(out).expanduser())
    if home is None:
        raise InputError('A report of a table needs a folder to go in, such as out="report".')
    return write(study, home / "report")
