"""The other solvers. Each one's clock starts once its model is built, unless it is a program.

Each is imported only when it runs: highspy and OR-Tools bring builds of HiGHS that clash in one
process.
"""

import itertools
import math
import shlex
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .model import Model

GRACE = 10  # seconds for a program to print its cover once it is told to stop


class Found(NamedTuple):
    """A peer's values for the variables and its bound, if it has them, and whether they meet."""

    values: Any = None
    bound: float | None = None
    is_proved: bool = False


Search = Callable[[], Found]


def _rows(model: Model) -> Iterator[tuple[list[int], np.ndarray]]:
    for start, end in itertools.pairwise(model.rows.indptr.tolist()):
        yield model.rows.indices[start:end].tolist(), model.rows.data[start:end]


def _check_plain(model: Model, is_unicost: bool) -> None:
    ones = model.rows.data, model.lower, model.most, *([model.objective] if is_unicost else [])
    if any(np.any(numbers != 1) for numbers in ones) or np.isfinite(model.upper).any():
        raise ValueError("this peer takes only plain covers" + " without costs" * is_unicost)


def highs(model: Model, seconds: float, seed: int) -> Search:
    """HiGHS on one thread, with no gap at which to stop short of a proof."""
    import highspy

    solver, (m, n), rows = highspy.Highs(), model.rows.shape, model.rows
    options: dict[str, Any] = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}
    for name, value in (options | {"time_limit": seconds, "random_seed": seed}).items():
        solver.setOptionValue(name, value)
    columns = np.arange(n, dtype=np.int32)
    solver.addVars(n, np.zeros(n), model.most)
    solver.changeColsCost(n, columns, model.objective)
    solver.changeColsIntegrality(n, columns, np.ones(n, np.uint8))
    solver.addRows(m, model.lower, model.upper, rows.nnz, rows.indptr, rows.indices, rows.data)

    def search() -> Found:
        solver.run()
        solution, bound = solver.getSolution(), solver.getInfo().mip_dual_bound
        is_proved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return Found(solution.col_value if solution.value_valid else None, bound, is_proved)

    return search


def cpsat(model: Model, seconds: float, seed: int) -> Search:
    """CP-SAT with eight workers: with fewer it drops most of its portfolio."""
    from ortools.sat.python import cp_model

    built, total = cp_model.CpModel(), cp_model.LinearExpr.weighted_sum
    enough = math.ceil(model.lower.max() / abs(model.rows.data).min())  # It needs finite domains.
    variables = [built.new_int_var(0, int(min(most, max(enough, 1))), "") for most in model.most]
    for (columns, amounts), lower, upper in zip(
        _rows(model), model.lower, model.upper, strict=True
    ):
        if np.any(amounts % 1):
            raise ValueError("CP-SAT takes only whole amounts")
        built.add_linear_constraint(
            total([variables[column] for column in columns], amounts.astype(int).tolist()),
            math.ceil(lower) if lower > -math.inf else cp_model.INT_MIN,
            math.floor(upper) if upper < math.inf else cp_model.INT_MAX,
        )
    costs = model.objective if np.any(model.objective % 1) else model.objective.astype(int)
    built.minimize(total(variables, costs.tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.random_seed = 8, seed
    solver.parameters.max_time_in_seconds = seconds

    def search() -> Found:
        if (status := solver.solve(built)) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return Found()
        values = list(map(solver.value, variables))
        return Found(values, solver.best_objective_bound, status == cp_model.OPTIMAL)

    return search


def localmip(model: Model, seconds: float, seed: int) -> Search:
    """Local-MIP at its defaults."""
    import localmip_py

    builder, types = localmip_py.ModelBuilder(), localmip_py.VarType
    for column, (most, cost) in enumerate(zip(model.most, model.objective, strict=True)):
        kind = types.binary if most == 1 else types.general_integer
        builder.add_var(f"x{column}", 0, most, cost, kind)
    for (columns, amounts), lower, upper in zip(
        _rows(model), model.lower, model.upper, strict=True
    ):
        builder.add_con(lower, upper, columns, amounts.tolist())
    solver = localmip_py.LocalMIP(builder.prepare())
    solver.set_random_seed(seed + 1)
    solver.set_time_limit(seconds)
    solver.set_log_obj(False)

    def search() -> Found:
        solver.run()
        return Found(solver.get_solution() if solver.is_feasible() else None)

    return search


def rc2(model: Model, seconds: float, seed: int) -> Search:
    """RC2 as it entered the MaxSAT Evaluation ("RC2-B"). Its only cover is a proved one."""
    from pysat.examples.rc2 import RC2
    from pysat.formula import WCNF

    _check_plain(model, is_unicost=True)
    formula = WCNF()
    for columns, _ in _rows(model):
        formula.append([column + 1 for column in columns])
    for column in range(model.n_sets):
        formula.append([-column - 1], weight=1)
    solver = RC2(formula, adapt=True, exhaust=True, minz=True)

    def search() -> Found:
        timer = threading.Timer(seconds, solver.interrupt)
        timer.start()
        literals = solver.compute(expect_interrupt=True)
        timer.cancel()
        if literals is None or solver.interrupted:
            return Found()
        return Found(np.isin(np.arange(model.n_sets) + 1, literals), solver.cost, True)

    return search


def pycft(model: Model, seconds: float, seed: int) -> Search:
    """The heuristic of Caprara, Fischetti and Toth, restarted from its last cover."""
    from pycft import SetCoverSolver

    _check_plain(model, is_unicost=False)
    solver, sets = SetCoverSolver(), model.rows.tocsc()
    columns = np.flatnonzero(np.diff(sets.indptr))  # It refuses an empty set.
    for column in columns:
        # add_set copies all earlier costs at each call, which takes hours for a million sets.
        members = sets.indices[sets.indptr[column] : sets.indptr[column + 1]]
        solver._instance.add(members.tolist(), model.objective[column])

    def search() -> Found:
        deadline, seeds = time.monotonic() + seconds, itertools.count(100_000 * seed)
        while (left := deadline - time.monotonic()) > 0:
            solver.solve(seed=next(seeds), time_limit=left, verbose=0)
        return Found(np.bincount(columns[solver.get_solution()], minlength=model.n_sets))

    return search


def program(command: str, model: Model, seconds: float, seed: int) -> Search:
    """A program that speaks the formats of PACE 2025's hitting set track.

    It reads the problem on standard input. At the limit it gets SIGTERM, and prints the size of its
    cover and then its sets, one on a line.
    """
    _check_plain(model, is_unicost=True)
    words = shlex.split(command.replace("{seed}", str(seed)).replace("{seconds}", f"{seconds:g}"))
    file = tempfile.TemporaryFile("w+")  # noqa: SIM115 (the search closes it)
    print("p hs", model.n_sets, model.rows.shape[0], file=file)
    file.writelines(" ".join(str(j + 1) for j in columns) + "\n" for columns, _ in _rows(model))
    file.seek(0)

    def search() -> Found:
        with file, subprocess.Popen(words, stdin=file, stdout=subprocess.PIPE, text=True) as child:
            for wait, end in ((seconds, child.terminate), (GRACE, child.kill)):
                try:
                    lines = child.communicate(timeout=wait)[0].splitlines()
                except subprocess.TimeoutExpired:
                    end()
                    continue
                numbers = [int(line) - 1 for line in lines if line.strip() and line[0] != "c"]
                return Found(np.isin(np.arange(model.n_sets), numbers[1:]) if numbers else None)
        return Found()

    return search


class Peer(NamedTuple):
    """A solver from Python's package index: its title, its module, and the cores that it uses."""

    title: str
    module: str
    prepare: Callable[[Model, float, int], Search]
    cores: int = 1


PEERS = {
    "highs": Peer("HiGHS", "highspy", highs),
    "cpsat": Peer("CP-SAT", "ortools", cpsat, cores=2),
    "localmip": Peer("Local-MIP", "localmip_py", localmip),
    "rc2": Peer("RC2", "pysat", rc2),
    "pycft": Peer("pycft", "pycft", pycft),
}
