"""The numbers that steer the hybrid.

They were set by trial on the tuned files of the frozen benchmark and on generated problems, and
none depends on anything but a problem's measured properties. *Work* is counted, not timed: a core
does about 2.5e8 of it in a second. A pair of numbers is a range, from which each episode draws its
own value, evenly on a log scale. A *gap* is the share of a score that lies above the duals' bound.
"""

from dataclasses import dataclass

import numpy as np

Range = tuple[float, float]


def draw(rng: np.random.Generator, between: Range) -> float:
    """Return a number of this range, evenly on a log scale."""
    return between[0] * (between[1] / between[0]) ** rng.random()


@dataclass(frozen=True)
class Patience:
    """How much work without a gain a run does before it gives up, if it has no other limit.

    Attributes:
        per_nonzero, least, most: That work for each nonzero of the part, and its range.
        notable: Gains count once they have closed this share of the distance to the bound.
        earned: A run also goes on for this share of the work that its last gain took.
    """

    per_nonzero: float
    least: float
    most: float
    notable: float
    earned: float = 0.5


@dataclass(frozen=True)
class ScheduleParams:
    """How a run's work is shared out.

    Attributes:
        favour: A subsolver whose episodes all gain gets so many times its share.
        learning_rate: How much its latest episode counts in that.
        notable_rise: A better bound is a gain if it closes this share of the gap.
        plain_patience, patience: For a plain cover, and for every other goal, whose scores creep.
        patience_before_proof: The share of those that is used if a proof is to follow.
        few_nonzeros: A larger part is seldom proved on the host, so compiling begins at once.
    """

    favour: float = 8
    learning_rate: float = 0.5
    notable_rise: float = 0.02
    plain_patience: Patience = Patience(per_nonzero=2e5, least=1e7, most=2.5e9, notable=0)
    patience: Patience = Patience(per_nonzero=2e4, least=1e8, most=8e8, notable=0.05)
    patience_before_proof: float = 0.25
    few_nonzeros: int = 25_000


@dataclass(frozen=True)
class PriceParams:
    """The primal-dual steps that price a part which is not plain.

    Attributes:
        work, rounds: Nonzeros times rounds of 40 steps, and the range of those rounds.
        general_work: That work for a part with amounts, uses or capacities, if HiGHS can follow,
        most_highs_work: as it does up to so many rows times nonzeros.
        tolerance: It stops sooner once the bound is this near the linear program's value.
        time_share: The most that it takes of a time limit.
        favour_floor: The first rounding weighs each set by its fractional use plus this.
    """

    work: float = 1.2e7
    rounds: Range = (8, 150)
    general_work: float = 4e6
    most_highs_work: float = 1e9
    tolerance: float = 1e-4
    time_share: float = 0.2
    favour_floor: float = 0.02


@dataclass(frozen=True)
class CutParams:
    """The clique cuts of a plain cover.

    Attributes:
        least_pairs: They are sought if this share of the elements have two sets.
        clique_work: The most neighbours that the search for cliques looks at.
        price_work, fewest_rounds: Nonzeros times rounds of primal-dual steps. A part that would get
            fewer rounds gets no cuts.
        time_share: The most that they take of a time limit.
    """

    least_pairs: float = 0.2
    clique_work: float = 1e6
    price_work: float = 2e6
    fewest_rounds: int = 10
    time_share: float = 0.1


@dataclass(frozen=True)
class Mix:
    """The shares of the flock's three searches, for gaps under `gap`."""

    gap: float
    dive: float
    tabu: float
    single: float


@dataclass(frozen=True)
class FlockParams:
    """The searches of a plain cover that walk on a core of promising sets.

    Attributes:
        tight_gap, wide_gap: Under the first the prices lead well; over the second they say little.
        mixes: By rising gap.
        sparse_share, sparse_unicost_share: The factor on all shares where swaps apply.
        sparse_sets: There a cover with more sets than this lowers them in proportion.
        first_work: Of a run's first step. It doubles with each, for parts that are soon proved.
        work_per_nonzero, usual_work: A step's work at most, unless the part has many elements.
        work_per_element, longest_work: Its work then. Nothing can stop a compiled call, so none
            may last much over a second.
        tabu_work: Of one bird's walk in a tabu search.
        dive_passes: Of one bird's walk in a dive, in passes over a cover's elements.
        base_weight, price_rise: An element's first weight, and its rise, at the mean price.
        dive_noise: Each walk of a dive scales each weight by a random factor within this of 1.
        core_sets, core_sets_per_gap: A core has this many sets for each element, and the second
            number times the squared gap more.
        core_spread: The range of a random factor on that.
        tabu_core_factor: A tabu search's core is so many times as wide.
        random_sets: The share of a core that is drawn from all sets that the bound leaves open.
        stale_work: The least work without gain after which the flock starts afresh, if the gap is
            tight and if not.
        stale_roundings: Or so many steps, where rounding leads.
        stale_earned, stale_growth: Or these factors on the work of its gains and of all earlier
            flocks, if that is more.
    """

    tight_gap: float = 0.05
    wide_gap: float = 0.3
    mixes: tuple[Mix, ...] = (
        Mix(tight_gap, dive=0.64, tabu=0, single=0.16),
        Mix(wide_gap, dive=0.27, tabu=0.26, single=0.26),
        Mix(np.inf, dive=0.16, tabu=0.48, single=0.16),
    )
    sparse_share: float = 0.7
    sparse_unicost_share: float = 0.1
    sparse_sets: int = 1000
    first_work: float = 4e6
    work_per_nonzero: float = 1e4
    usual_work: float = 8e7
    work_per_element: float = 1e5
    longest_work: float = 3e8
    tabu_work: float = 2e7
    dive_passes: Range = (40, 600)
    base_weight: int = 12_000
    price_rise: int = 12
    dive_noise: Range = (0.005, 0.05)
    core_sets: float = 6
    core_sets_per_gap: float = 100
    core_spread: Range = (0.6, 2)
    tabu_core_factor: int = 4
    random_sets: float = 0.05
    stale_work: tuple[float, float] = (2e8, 1e9)
    stale_roundings: int = 15
    stale_earned: float = 2
    stale_growth: float = 0.125


@dataclass(frozen=True)
class HostWalkParams:
    """The walk that needs no compiling.

    Attributes:
        most_elements, most_sets: Of its dense core.
        first_walks, steps: So many walks of so many steps take less time than JAX's import.
    """

    most_elements: int = 1500
    most_sets: int = 1500
    first_walks: int = 2
    steps: int = 2500


@dataclass(frozen=True)
class RoundingParams:
    """Rounding the prices of a plain cover.

    Attributes:
        share: Of a run's work.
        trial_steps, nearly: Rounding *leads* if the cover is large and, after so many steps, the
            first rounding costs at most this factor more than the run's record. Railways do that.
        leading_share: Its share then, beside a single walk's of 1 and no other search.
        refines, freed: Then this share of roundings keep the flock's best, but for a share of it.
        effort: A rounding takes so many times the rounds and steps of the first.
        leading_effort: Where it leads, so many times the rounds of a careful one.
        walk_work, leading_walk_work: Of the walk from its cover, as a share of a step's work.
    """

    share: float = 0.2
    trial_steps: int = 4
    nearly: float = 1.01
    leading_share: float = 10
    refines: float = 0.8
    freed: Range = (0.5, 1)
    effort: Range = (1, 2)
    leading_effort: Range = (0.7, 1.5)
    walk_work: float = 0.5
    leading_walk_work: float = 0.03


@dataclass(frozen=True)
class PackingParams:
    """The search for plain covers whose sets do not overlap.

    Attributes:
        first_step: It waits until the run has taken so many steps.
        most_overlap: It is tried if the record covers each element at most so often, on average,
        fewest_sets_per_element, most_bits: and many sets compete, but fit in a table of bits.
        fewest_costs: With fewer different costs, as on railways, a set costs no more for covering
            an element again, so overlap does no harm.
        share, credit: Its share after a success, which pays for so many failures. Where the gap is
            not tight it starts with as many.
        doubtful_share, doubt, most_doubts: Its share after that, which is divided by `doubt` for
            each of a few more failures.
        work: As a factor on a step's work.
        fresh, tight: The share of packings that start from nothing even if the record covers each
            element at most so often.
    """

    first_step: int = 6
    most_overlap: float = 1.4
    fewest_sets_per_element: int = 10
    most_bits: float = 2e8
    fewest_costs: int = 4
    share: float = 1.0
    credit: int = 12
    doubtful_share: float = 0.1
    doubt: int = 4
    most_doubts: int = 2
    work: float = 3
    fresh: float = 0.3
    tight: float = 1.01


@dataclass(frozen=True)
class SwapParams:
    """The swap search for large sparse plain covers.

    Attributes:
        fewest_unicost_sets, most_swap_work: Where it applies. The second is the squared sizes of
            the sets, for each element.
        most_sets_per_element, most_unicost_sets_per_element: Where more sets with costs compete,
            as on railways and in random problems, rounding and the flock do better.
        least_sifted_size, most_binding: If the mean set is so large, and a smaller share of the
            elements bind, swaps sift for those. Then they apply whatever their work.
        rounding_share, near_rounding_share: Of episodes that start from a rounding, beside 1 for
            those from the record; the second if the first rounding is still near the record.
        first_work, most_work, work_per_nonzero: Of a step, which doubles until it reaches a limit.
        least_call_work, call_work_per_nonzero: Between two merges into the record.
        patience_per_nonzero, most_patience: The work without gain that ends an episode,
        earned: or this share of the work that its gains took.
        base_weights: An element's first weight. The higher it is, the less a rise changes.
        jumps: One step in one of these many drops any set.
    """

    fewest_unicost_sets: int = 100
    most_sets_per_element: int = 2
    most_unicost_sets_per_element: int = 20
    most_swap_work: int = 3000
    least_sifted_size: int = 50
    most_binding: float = 0.1
    rounding_share: float = 0.3
    near_rounding_share: float = 0.7
    first_work: float = 8e6
    most_work: float = 1.2e8
    work_per_nonzero: float = 2000
    least_call_work: float = 2e7
    call_work_per_nonzero: float = 200
    patience_per_nonzero: float = 2000
    most_patience: float = 3e8
    earned: float = 0.5
    base_weights: Range = (2, 40)
    jumps: tuple[int, ...] = (100, 1000, 10**6)


@dataclass(frozen=True)
class Cooling:
    """One kind of anneal.

    Attributes:
        share: Of a run's work.
        width: Of its core, in multiples of the fractional selection's sets. None takes the sets
            of the latest anneals.
        heats: The first temperature, in units of how much the worths of two similar sets differ.
        hard_heats: The same where every element is needed.
        uphill: The heat bath's first share of steps that go uphill.
        is_long: It takes more steps as the run goes on.
    """

    share: float
    width: Range | None
    heats: Range
    hard_heats: Range
    uphill: Range
    is_long: bool = False


@dataclass(frozen=True)
class AnnealParams:
    """Annealing, for demands, shares and budgets.

    Attributes:
        first_work, growth, most_work: Of a step.
        steps_per_length, longest: A long anneal takes one more step for so many that the run has
            done, up to a limit.
        pool: The latest anneals that a blend draws on.
        recent: Half of the polishes start from one of so many latest, and the others from the best.
        fewest_sets, sets_per_chosen: A core of width 1 has at least so many sets.
        coldest, last_uphill: The last temperature, or share of steps that go uphill.
        focus, partial: The share of moves that begin at an uncovered element, and of its weight
            that a set gains without meeting its demand.
        hard_*: Where every element is needed: a factor on the core's width, the last temperature,
            the focus, what is added to the weights that the prices give, and their rise.
        bath_chosen, bath_sets: The heat bath's table has room for these and some more.
    """

    fresh: Cooling = Cooling(0.55, (1.1, 2.6), (0.25, 0.7), (0.05, 0.1), (0.22, 0.38), is_long=True)
    polish: Cooling = Cooling(0.3, (3, 8), (0.04, 0.2), (0.02, 0.05), (0.05, 0.25))
    blend: Cooling = Cooling(0.15, None, (0.2, 0.6), (0.02, 0.05), (0.15, 0.4))
    first_work: float = 4e6
    growth: float = 1.25
    most_work: float = 1e8
    steps_per_length: int = 6
    longest: int = 8
    pool: int = 24
    recent: int = 4
    fewest_sets: int = 100
    sets_per_chosen: int = 3
    coldest: float = 0.015
    last_uphill: float = 0.015
    focus: float = 0.2
    partial: Range = (0.15, 0.7)
    hard_width: float = 1.7
    hard_coldest: float = 0.018
    hard_focus: float = 0.6
    hard_weights: Range = (0.15, 0.6)
    hard_rise: Range = (0.001, 0.004)
    bath_chosen: int = 210
    bath_sets: int = 7500


@dataclass(frozen=True)
class WeightingParams:
    """A local search for amounts, uses and capacities. Extras are in units of the mean price.

    Attributes:
        first_work, most_work: Of a step, which doubles until it reaches the limit.
        width: A core's sets, for each row with a demand or each chosen set.
        judged_entries: An ejection chooses among as many sets of a row as have so many entries.
        tabu: The most moves for which a set that was dropped stays out.
        restarts: The share of steps that begin afresh. Half of them begin at the best answer,
        rounding: and half at the fractional uses, each rounded down after this is added to it.
        first_extra, heaviest: The mean extra at first, and at most.
        rise: What a move that does not help adds to a broken row's, as a share of the mean.
        decay, block, rows_per_step: The factor on all extras after so many moves, or one move for
            so many rows if that is more,
        margin: if the energy has stayed this share of the gap above the best answer's score.
        least_gain: Of a record, where scores have no step.
    """

    width: Range
    rise: Range
    decay: float
    block: int
    tabu: int
    margin: float
    first_extra: float
    restarts: float = 0.0
    rounding: Range = (0.2, 0.8)
    first_work: float = 8e6
    most_work: float = 8e7
    judged_entries: int = 8000
    heaviest: float = 50
    rows_per_step: int = 8
    least_gain: float = 1e-7


@dataclass(frozen=True)
class TableParams:
    """The anneal for amounts, uses and capacities. A *priced* row is one whose price is not 0.

    Attributes:
        most_demands: With more, a table would hold too few sets, and flips search instead.
        share: Of a run's work.
        fresh: The share of anneals that start from the fractional selection.
        width: A core's sets for each priced row,
        fewest_priced: of which it counts at least so many.
        uphill, polish_uphill: The first share of steps that go uphill, in a fresh anneal and in any
            other. By the end it is divided by `cooling`.
        first_broken: The broken rows that the extras aim at, for each priced row.
        last_broken: How many they aim at in the end. With more, no answer would be met.
        rise, last_rise: The share by which a broken row's extra grows in a block of steps, at the
            start and at the end.
        first_heat: In units of the core's mean reduced cost.
        least_gain: Of a record where scores have no step, in units of the temperature.
        first_work, growth, most_work: Of an anneal.
        time_share: The most that one takes of the time left, since its answers come at its end.
        step_work: The most of that in one step.
    """

    most_demands: int = 1024
    share: float = 4.0
    fresh: float = 0.6
    width: Range = (2.5, 8)
    fewest_priced: int = 20
    uphill: Range = (0.015, 0.08)
    polish_uphill: Range = (0.01, 0.03)
    cooling: float = 4
    first_broken: float = 0.04
    last_broken: float = 1.5
    last_rise: float = 0.05
    rise: Range = (0.008, 0.04)
    first_heat: float = 0.3
    least_gain: float = 1e-4
    first_work: float = 1e7
    growth: float = 1.7
    most_work: float = 2e9
    time_share: float = 0.25
    step_work: float = 8e7


@dataclass(frozen=True)
class ExactCoverParams:
    """The exhaustive search of a partition's cores.

    Attributes:
        most_chosen: It is tried if the fractional selection has at most so many sets in all. With
            the 60 of an airline's crews it finishes no core that holds a partition.
        share: Of the first run's work.
        first_width, growth: A core has so many sets for each element, times this for each core
            that was finished.
        more_work, least_work, most_work: A search may take this factor on the work of the last,
            within a range. One that does not finish with the most is the last.
    """

    most_chosen: float = 25
    share: float = 8.0
    first_width: int = 8
    growth: float = 1.35
    more_work: float = 8
    least_work: float = 5e7
    most_work: float = 3e9


@dataclass(frozen=True)
class ProofParams:
    """The exact searches, each of which takes what the duals leave open of one component.

    Attributes:
        exact_nonzeros: Open sets with no more than this are presolved again after each gain.
        exact_sets, exact_work: If at most so many are left, the exact search has a short try.
        dynamic_nonzeros: The dynamic program's short try. To order so many takes half a second.
        highs_nonzeros, highs_elements, highs_work: HiGHS's short try, of about half a second.
        wide_gap, wide_sets: It has none if a plain cover's gap is so wide and worth so many sets.
        short_time_share: The most that a short try takes of a time limit.
        unasked_work: What HiGHS may do after the search if a part has capacities, amounts or
            uses, though no proof was asked for.
        unasked_exact_work, unasked_exact_sets: The same for the exact search, if HiGHS is kept
            out or so few sets are open.
        share: Of one run's work under a time limit, to raise the bound of a plain cover or an
            annealed part.
        general_share, asked_share: The same for other parts, and if a proof is asked for.
        maxsat_share, asked_maxsat_share: Those of the MaxSAT solver, in another run.
        sparse_sets: It and the dynamic program take covers whose elements have at most so many sets
            on average. There HiGHS keeps its cuts, if all sets cost the same.
        head_start: Before that the run searches for this much work, since a good answer helps.
        most_nonzeros: HiGHS gets no more than this unasked, since it would not finish its first
            node. The dynamic program never gets more.
        notable_fixing: A search begins again once the duals leave only this share of its sets open.
            Short of that HiGHS gets a whole general part, and no score to beat, since its
            heuristics need answers of its own to improve.
        slice_seconds: Of a step under a time limit.
    """

    exact_nonzeros: int = 20_000
    exact_sets: int = 60
    exact_work: float = 3.6e8
    dynamic_nonzeros: int = 25_000
    highs_nonzeros: int = 25_000
    highs_elements: int = 1000
    highs_work: float = 2.5e6
    wide_gap: float = 0.12
    wide_sets: float = 6
    short_time_share: float = 0.25
    unasked_work: float = 5e8
    unasked_exact_work: float = 1e10
    unasked_exact_sets: int = 500
    share: float = 0.1
    general_share: float = 30.0
    asked_share: float = 30.0
    maxsat_share: float = 0.05
    asked_maxsat_share: float = 4.0
    sparse_sets: float = 8
    head_start: float = 1e8
    most_nonzeros: int = 200_000
    notable_fixing: float = 0.4
    slice_seconds: float = 0.5


@dataclass(frozen=True)
class NeighbourhoodParams:
    """The small problems near the duals or the best answer that HiGHS is given.

    Attributes:
        core_share, region_share, agreement_share: Of a run's work.
        first_width, growth: A core has so many sets for each element, times this for each core
            before it.
        first_region: The share of the answer's sets that a region frees at first.
        agreement_width: For each set that is freed there, so many promising ones may join.
        adaptation: It grows by this factor if HiGHS finishes one, and shrinks if not.
        core_work, region_work: HiGHS's limit.
        core_time_share, region_seconds: Its limits on the clock.
    """

    core_share: float = 1.0
    region_share: float = 1.0
    agreement_share: float = 1.0
    first_width: float = 2
    growth: float = 1.6
    first_region: float = 0.2
    agreement_width: float = 3
    adaptation: float = 1.3
    core_work: float = 2e7
    region_work: float = 3e6
    core_time_share: float = 0.15
    region_seconds: float = 1.0


@dataclass(frozen=True)
class GpuParams:
    """What a GPU adds to the search of a plain cover under a time limit.

    Attributes:
        least_seconds: Under a shorter limit, compiling for a GPU might cost the cores more than it
            gains, so it joins only if it is asked for.
        most_elements, most_sets: Of the dense core of its walks.
        first_calls, most_calls: On one core.
        price_nonzeros: With fewer its prices save only tenths of a second, and hold up its walks
            for as long. With more, a call might last a second.
        most_sets_per_element: The host's steps skip most sets, and a GPU's skip none.
        widest_costs: The dearest over the cheapest, since its prices are float32.
    """

    least_seconds: float = 10
    most_elements: int = 4096
    most_sets: int = 1024
    first_calls: int = 20
    most_calls: int = 640
    price_nonzeros: Range = (300_000, 100_000_000)
    most_sets_per_element: int = 1000
    widest_costs: float = 1e30


@dataclass(frozen=True)
class Params:
    """All of them. `leave_out` names subsolvers that are not used, for ablations and tests."""

    leave_out: tuple[str, ...] = ()
    schedule: ScheduleParams = ScheduleParams()
    prices: PriceParams = PriceParams()
    cuts: CutParams = CutParams()
    flock: FlockParams = FlockParams()
    host_walk: HostWalkParams = HostWalkParams()
    rounding: RoundingParams = RoundingParams()
    packing: PackingParams = PackingParams()
    swaps: SwapParams = SwapParams()
    anneal: AnnealParams = AnnealParams()
    flips: WeightingParams = WeightingParams(
        width=(1.2, 6),
        rise=(0.02, 0.1),
        decay=0.85,
        block=50,
        tabu=6,
        margin=0,
        first_extra=0.3,
        restarts=0.7,
    )
    ejection: WeightingParams = WeightingParams(
        width=(20, 300),
        rise=(0.003, 0.015),
        decay=0.95,
        block=200,
        tabu=5,
        margin=0.1,
        first_extra=0.1,
    )
    table: TableParams = TableParams()
    exact_cover: ExactCoverParams = ExactCoverParams()
    proofs: ProofParams = ProofParams()
    neighbourhoods: NeighbourhoodParams = NeighbourhoodParams()
    gpu: GpuParams = GpuParams()
