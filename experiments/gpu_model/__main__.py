"""Estimates the time of jaxsbo's programs on a T4 and an A100, beside this machine's cores.

The last line is JSON: the cores' measured time over the model's. For `sboa` it is the lesser ratio
of the two large files, and for the hybrid the geometric mean over NRG and NRH.
"""

import json
import math
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import click
from benchmarks.tables import markdown_table

from gpu_model import cores, hybrid, paper, prices
from gpu_model.cards import CARDS, T4
from jaxsbo.engine import devices
from jaxsbo.hybrid.subsolvers.gpu.kernel import STEPS_PER_CALL
from jaxsbo.options import PAPER_RUNS, Options

RUNS = PAPER_RUNS, 1024
Kept = Callable[[str, Callable[[], Any]], Any]


@click.command(help=__doc__)
@click.option(
    "--keep", type=Path, metavar="FOLDER", help="Keep finished jobs, and go on from them."
)
def main(keep: Path | None) -> None:
    kept = partial(_kept, keep)
    seconds = kept("cores", _time_cores)
    devices.prepare()
    with devices.settings():
        ratios = _print_paper(seconds, kept)
        for card, ratio in _print_hybrid(seconds, kept).items():
            ratios[card]["hybrid"] = round(ratio, 2)
        _print_prices(kept)
    print(json.dumps(ratios))


def _kept(folder: Path | None, name: str, work: Callable[[], Any]) -> Any:
    click.echo(f"Working on {name}", err=True)
    if folder is None:
        return work()
    if not (file := folder / f"{name}.json").exists():
        folder.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(work()))
    return json.loads(file.read_text())


def _time_cores() -> cores.Seconds:
    """In a process that has compiled nothing else."""
    return json.loads(subprocess.check_output([sys.executable, "-m", "gpu_model.cores"]))


def model_sboa(name: str, runs: int) -> dict[str, dict[str, float]]:
    """By card. Files other than the large two get only the T4."""
    is_large, found = name in cores.LARGE_FILES, {}
    problem, turns = cores.load(name), {}
    for card in CARDS if is_large else [T4]:
        job = paper.Job(problem, Options("sboa", runs=runs), card)
        if job.lanes not in turns:
            turns[job.lanes] = job.count_turns(paper.SPANS)
        total, *others = job.model(turns[job.lanes])
        figures = vars(total) | dict(zip(paper.Modelled._fields[1:], others, strict=True))
        found[card.name] = {key: value for key, value in figures.items() if key != "by_kernel"}
        found[card.name]["compiling"] = job.compiled(job.lanes).compile_seconds
    return found


def _print_paper(seconds: cores.Seconds, kept: Kept) -> dict[str, dict[str, float]]:
    rows, ratios = [], {card.name: dict[str, float]() for card in CARDS}
    for name in (*cores.LARGE_FILES, *cores.OTHER_FILES):
        for runs in RUNS if name in cores.LARGE_FILES else RUNS[:1]:
            on_cores, key = cores.paper_seconds(seconds, name, runs), f"sboa_{runs}_runs"
            for card, job in kept(f"{name} {runs}", partial(model_sboa, name, runs)).items():
                ratio = on_cores / job["seconds"]
                if name in cores.LARGE_FILES:
                    ratios[card][key] = min(round(ratio, 2), ratios[card].get(key, ratio + 1))
                units = {"launches": 1e3, "waits": 1e3, "bytes": 1e9, "operations": 1e12}
                counts = [f"{job[x] / unit:,.0f}" for x, unit in (units | {"memory": 1e6}).items()]
                times = f"{job['longest_call']:.2f}", f"{job['seconds']:.1f}", f"{on_cores:.1f}"
                rows.append([name, str(runs), card.upper(), *counts, *times, f"{ratio:.1f}"])
                colds = job["seconds"] + job["compiling"], on_cores + seconds["compiling"][name]
                rows[-1] += [f"{x:.1f}" for x in (*colds, colds[1] / colds[0])]
    head = ["Instance", "Runs", "GPU", "Launches (1000s)", "Waits (1000s)", "GB moved"]
    head += ["Operations (10¹²)", "MB held", "Longest call (s)", "Model (s)", "Cores (s)", "Ratio"]
    head += ["Model, compiling too (s)", "Cores, compiling too (s)", "Ratio"]
    print(markdown_table(head, rows), end="\n\n")
    return ratios


def model_calls() -> dict[str, dict[str, float]]:
    """One call of the walks on each card. All files have the same shapes."""
    found = {}
    for card in CARDS:
        call, memory = hybrid.one_call(cores.HYBRID_FILES[0], card)
        found[card.name] = {x: y for x, y in vars(call).items() if x != "by_kernel"}
        found[card.name]["memory"] = memory
    return found


def _print_hybrid(seconds: cores.Seconds, kept: Kept) -> dict[str, float]:
    calls, rows = kept("calls", model_calls), []
    ratios: dict[str, list[float]] = {card: [] for card in calls}
    # Calls are counted once, for the faster card, whose walks get their prices after more calls.
    fastest = min(call["seconds"] for call in calls.values())
    for name in cores.HYBRID_FILES:
        whole, first, ascent = (seconds[x][name] for x in ("hybrid", "presolve", "prices"))
        walks = [
            kept(f"{name} {seed}", partial(hybrid.walk, name, seed, fastest, ascent, whole - first))
            or (math.inf, 0)
            for seed in cores.HYBRID_SEEDS
        ]
        steps = STEPS_PER_CALL * median(count for count, _ in walks)
        rows.append([name, f"{whole:.2f}", f"{steps:,}" if steps < math.inf else "too many"])
        for card, call in calls.items():
            alone = first + median(count * call["seconds"] + host for count, host in walks)
            rows[-1].append(f"{min(alone, whole):.2f}")  # The cores search beside the walks.
            ratios[card].append(whole / min(alone, whole))
    means = {card: geometric_mean(each) for card, each in ratios.items()}
    rows.append(["Times as soon", "", "", *(f"{mean:.1f}" for mean in means.values())])
    head = ["Instance", "Cores (s)", "Steps", *(f"With the {card.upper()} (s)" for card in calls)]
    print(markdown_table(head, rows), end="\n\n")
    units = {"launches": 1, "waits": 1, "bytes": 1e6, "operations": 1e9, "memory": 1e6}
    rows = [
        [card.upper(), *(f"{call[x] / y:,.0f}" for x, y in units.items()), f"{call['seconds']:.4f}"]
        for card, call in calls.items()
    ]
    head = [f"{STEPS_PER_CALL} steps", "Launches", "Waits", "MB moved", "Operations (10⁹)"]
    print(markdown_table([*head, "MB held", "Model (s)"], rows), end="\n\n")
    return means


def _print_prices(kept: Kept) -> None:
    rows, names = [], ["host", "host's part", *(card.name for card in CARDS)]
    for name in prices.FILES:
        job = kept(f"{name} prices", partial(prices.model, name))
        counts = job["nonzeros"], job["steps"], job["memory"] / 1e6
        rows.append([name, *(f"{x:,.0f}" for x in counts), *(f"{job[x]:.3f}" for x in names)])
    head = ["Instance", "Nonzeros", "Steps", "MB held", "Host alone (s)", "Host's part (s)"]
    head += [f"With the {card.name.upper()} (s)" for card in CARDS]
    print(markdown_table(head, rows), end="\n\n")


if __name__ == "__main__":
    main()
