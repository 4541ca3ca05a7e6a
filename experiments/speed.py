"""The speed of the population methods on the cores. It needs JAXSBO_DATA to name the instances."""

import json
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean, median

import click
from benchmarks.tables import markdown_table
from benchmarks.timing import data_file, empty_cache, solve, timed

INSTANCES = [
    *("scp41", "scpa1", "scpd1", "scpnrf1", "scpnrg1", "scpnrh1"),
    *("scpcyc08", "scpclr12", "scpnrh1 --unicost"),
]
SWEEP = [f"scp{name}1" for name in ("4", "5", "6", "a", "b", "c", "d", "nre", "nrg", "nrh")]


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("reference", type=click.Path(exists=True))
@click.option("--passes", default=3, show_default=True)
def numpy(reference: str, passes: int) -> None:
    """The paper's method against a plain NumPy one.

    `REFERENCE FILE --time [--unicost]` must print {"seconds_per_run": ...}. The ratio is 31 of
    those runs over the whole process `jaxsbo solve FILE --method sboa --runs 31`, with a warm
    cache. The two take turns, and each time is the median of the passes.
    """
    rows, ratios = [], []
    with empty_cache() as cache:
        for instance in INSTANCES:
            name, *flags = instance.split()
            file = data_file(name)
            command = file, "--method", "sboa", "--runs", 31, *flags
            solve(*command, "--iterations", 1, cache=cache)
            pairs = [
                (timed(reference, file, "--time", *flags), solve(*command, cache=cache))
                for _ in range(passes)
            ]
            plain = 31 * median(theirs.answer["seconds_per_run"] for theirs, _ in pairs)
            ours, megabytes = median(x.seconds for _, x in pairs), pairs[-1][1].megabytes
            ratios.append(plain / ours)
            figures = f"{plain:.0f}", f"{ours:.1f}", f"{ratios[-1]:.0f}", f"{megabytes}"
            rows.append([instance.replace(" --", ", "), *figures])
    print(markdown_table(["Instance", "NumPy (s)", "jaxsbo (s)", "Ratio", "Peak MB"], rows))
    print(f"\nGeometric mean of the ratios: {geometric_mean(ratios):.0f}")


@main.command()
def sweep() -> None:
    """A study of SBOA, PSO and GWO on ten instances, with an empty cache and then a warm one."""
    with empty_cache() as cache, tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan.toml")
        plan.write_text(f'instances = {json.dumps(SWEEP)}\nmethods = ["sboa", "pso", "gwo"]\n')
        cold, warm = (
            timed("-m", "jaxsbo", "study", plan, "--out", Path(folder, name), cache=cache).seconds
            for name in ("cold", "warm")
        )
    print(f"Cold {cold:.1f} s, warm {warm:.1f} s, ratio {cold / warm:.2f}")


@main.command()
def outside() -> None:
    """A user's method of two phases with a memory against SBOA, at equal evaluations, warm."""
    import jax.numpy as jnp

    import jaxsbo
    from jaxsbo.swarm import Method, Phase, View

    def swing(bird: View) -> jnp.ndarray:
        wave = jnp.cos(2 * jnp.pi * bird.uniform(0))
        return bird.best + bird.params["reach"] * wave * (bird.best - bird.anyone(1))

    mine = Method(
        "mine",
        [Phase(swing, keep="if cheaper"), Phase(lambda bird: bird.own * (0.5 + bird.memory))],
        params={"reach": 1.0},
        memory=lambda flock: flock.best,
        remember=lambda flock: 0.9 * flock.memory + 0.1 * flock.birds.mean(0),
    )
    problem = jaxsbo.load("scpnrg1")
    methods: dict[str, str | Method] = {"sboa": "sboa", "mine": mine}
    for name, method in methods.items():
        cores, gpus = (
            jaxsbo.solve(problem, method, runs=runs, iterations=3, kernels=kernels).run_covers[:2]
            for runs, kernels in ((31, "cpu"), (2, "gpu"))
        )
        begun = time.perf_counter()
        jaxsbo.solve(problem, method, evaluations=18_010, device="cpu")
        seconds = time.perf_counter() - begun
        print(f"{name}: {seconds:.2f} s. Both kernels give the same covers: {cores == gpus}")


if __name__ == "__main__":
    main()
