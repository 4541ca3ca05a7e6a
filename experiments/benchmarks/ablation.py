"""The hybrid's list of subsolvers, with one name left out at a time."""

import click

from jaxsbo.hybrid.subsolvers import SUBSOLVERS

from .cases import Case
from .command import Session, benchmark
from .frozen import SUMMARY, Pair, summary
from .results import Job, Outcome
from .scores import behind, cell, middle, title
from .tables import markdown_table, number, percent

NAMES = list(dict.fromkeys(subsolver.name for subsolver in SUBSOLVERS))
# One or two tuned cases of each family, since what is kept or removed by this table is tuning.
CHOICE = (
    "/scpnrg2|rail507|cyc09|clr13|data.135|sc_6931|n469|exact_030|private_heuristic_0(05|10)"
    "|exact_055.hgr|private_exact_003|core2586|manhattan-100|bmcp_1000|air03|t1722|sp98ic"
    "|roster/(week|people)|2500x100|parts-2000$|sites-500$"
)


@benchmark(cases=CHOICE, seconds=5)
@click.option("--without", type=click.Choice(NAMES), multiple=True, help="By default each in turn.")
@click.option("--prove", is_flag=True, help="Solve with prove=True.")
def ablation(session: Session, without: tuple[str, ...], prove: bool) -> None:
    """Leave out each subsolver in turn, on the cases in which it runs."""

    def run(case: Case, **options: object) -> list[Outcome]:
        options |= {"prove": True} if prove else {}
        limit, ours = session.seconds, session.ours
        jobs = (Job(case.name, ours, limit, seed, options=options) for seed in session.seeds)
        return [session.runner.run(job)[0] for job in jobs]

    pairs: dict[str, list[Pair]] = {name: [] for name in without or NAMES}
    for case in session.cases:
        whole = run(case)
        for name in pairs:
            if any(outcome.statistics.get(name, {}).get("steps") for outcome in whole):
                sides = middle(case, whole), middle(case, run(case, leave_out=name))
                pairs[name].append(Pair(case, session.seconds, *sides))
    head = ["Left out", "Case", "Whole", "Without", "Worse by", "Bound, whole", "Bound, without"]
    rows = [[name, *_row(pair)] for name, own in pairs.items() for pair in own]
    click.echo(markdown_table(head, rows, labels=2) + "\n")
    rows = [[name, str(len(own)), *summary(own)] for name, own in pairs.items()]
    click.echo(markdown_table(["Left out", "Cases", *SUMMARY], rows))


def _row(pair: Pair) -> list[str]:
    case, _, whole, without = pair
    share = percent(behind(case, without.value, whole.value))
    bounds = number(whole.bound, ""), number(without.bound, "")
    return [title(case), cell(whole), cell(without), share, *bounds]
