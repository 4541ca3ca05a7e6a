"""The paper's method against a plain NumPy one, on the same machine.

\b
    JAXSBO_DATA=FOLDER python experiments/speed.py REFERENCE.py

`REFERENCE.py FILE --time [--unicost]` must print {"seconds_per_run": ...}. The ratio is 31 of
those runs over the whole process `jaxsbo solve FILE --method sboa --runs 31`, compile cache warm.
The two take turns, and each time is the median of several passes.
"""

from statistics import geometric_mean, median

import click
from benchmarks.tables import markdown_table
from benchmarks.timing import data_file, empty_cache, solve, timed

INSTANCES = [
    *("scp41", "scpa1", "scpd1", "scpnrf1", "scpnrg1", "scpnrh1"),
    *("scpcyc08", "scpclr12", "scpnrh1 --unicost"),
]


@click.command(help=__doc__)
@click.argument("reference", type=click.Path(exists=True))
@click.option("--passes", default=3, show_default=True)
def main(reference: str, passes: int) -> None:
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


if __name__ == "__main__":
    main()
