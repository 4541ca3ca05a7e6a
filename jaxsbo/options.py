"""The options of a solve. Each is declared here once, with its check and its flag."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from itertools import chain
from numbers import Integral, Real
from typing import Any

from jaxsbo.errors import InputError, check_options, suggest

METHODS = (
    *("hybrid", "sboa", "pso", "gwo"),
    *("woa", "sca", "aoa", "psa", "hba", "tdo", "ga", "control", "bandit"),
)
TRANSFERS = tuple(f"{shape}{number}" for shape in "SVXZ" for number in range(1, 5))
REPAIRS = ("greedy", "prune")
CHAOS = (
    *("logistic", "piecewise", "sine", "singer", "sinusoidal"),
    *("tent", "circle", "chebyshev", "gauss"),
)
RULES = ("standard", "complement", "elitist", "static", "roulette")
KERNELS = DEVICES = ("auto", "cpu", "gpu")
PAPER_RUNS, PAPER_BIRDS, PAPER_ITERATIONS = 31, 10, 600
FEWEST_BIRDS = {"gwo": 3, "tdo": 2, "ga": 2}  # three leaders; another bird; two parents
HYBRID_RUNS, HYBRID_BIRDS = 2, 4
MOST_RUN_ITERATIONS = 10**9
MAX_COVERS = 1000
LIMITS = ("coverage", "budget", "max_sets", "partition")  # say which selections are answers
GOALS = (*LIMITS, "all_covers", "max_covers")


def _choice(known: tuple[str, ...], kind: str, value: Any) -> str:
    for name in known:
        if isinstance(value, str) and value.lower() == name.lower():
            return name
    kind = kind.replace("transfer", "transfer function").replace("chaos", "chaotic map")
    raise InputError(
        f"Unknown {kind} {value!r}.{suggest(value, known)} Choose from {', '.join(known)}."
    )


def _name_or_code(known: tuple[str, ...], kind: str, value: Any) -> Any:
    is_method = kind == "method" and hasattr(value, "phases")  # `swarm.Method` needs JAX.
    return value if callable(value) or is_method else _choice(known, kind, value)


def _params(option: str, value: Any) -> tuple[tuple[str, Any], ...]:
    """Pairs of a name and a value, which can be hashed. The command line gives "name=number"."""
    if not isinstance(value, Mapping | tuple | None):
        raise InputError(f'{option} must be a dict such as {{"beta": 1.2}}, not {value!r}.')
    pairs = value.items() if isinstance(value, Mapping) else map(_name_and_number, value or ())
    return tuple(sorted({name: _param(name, each) for name, each in pairs}.items()))


def _name_and_number(pair: Any) -> tuple[Any, Any]:
    if isinstance(pair, tuple) and len(pair) == 2:
        return pair
    name, _, number = str(pair).partition("=")
    try:
        return name.strip(), float(number)
    except ValueError:
        raise InputError(f"A parameter is given as NAME=NUMBER, not as {pair!r}.") from None


def _param(name: Any, value: Any) -> Any:
    if not isinstance(name, str):
        raise InputError(f"A parameter's name must be text, not {name!r}.")
    if callable(value) or hasattr(value, "end"):  # a schedule, or a `swarm.Ramp`
        return value
    number = value.item() if getattr(value, "shape", None) == () else value
    if not isinstance(number, Real) or not math.isfinite(number):
        raise InputError(f"{name} must be a finite number or a schedule, not {value!r}.")
    return float(number)


def _whole(least: int, most: int, name: str, value: Any) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")


def _amount(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} must be a finite number, zero or more, not {value!r}.")
    return float(value)


def _budget(name: str, value: Any) -> int | float:
    amount = _amount(name, value)
    return int(value) if amount.is_integer() else float(str(value) if _is_narrow(value) else value)


def _is_narrow(value: Any) -> bool:
    """NumPy's float32 counts as the decimal that it prints as."""
    return getattr(value, "itemsize", 8) < 8


def _share(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{name} must be a share from 0 to 1, such as 0.9, not {value!r}.")
    return float(_budget(name, value))


def _switch(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def _labels(name: str, value: Any) -> tuple[Hashable, ...]:
    if isinstance(value, str | bytes) or not isinstance(value, Iterable | None):
        raise InputError(f"{name} must be a list of sets' names, such as {name}=[{value!r}].")
    return () if value is None else tuple(value)


def _start(name: str, value: Any) -> tuple[Hashable, ...]:
    """Name each set as often as it is used. A `Result` has its counts."""
    counts = value.counts if hasattr(value, "selected") else value
    if not isinstance(counts, Mapping):
        return _labels(name, value)
    check = partial(_whole, 0, 10**7, f"A count in {name}")
    return tuple(chain.from_iterable([label] * check(times) for label, times in counts.items()))


def _function(name: str, value: Any) -> Any:
    if not callable(value):
        raise InputError(f"{name} must be a function that takes an event, not {value!r}.")
    return value


def _device(name: str, value: Any) -> str | tuple[Any, ...]:
    if isinstance(value, str):
        return _choice(DEVICES, name, value)
    devices = tuple(value) if isinstance(value, Iterable) else (value,)
    if not devices or not all(hasattr(device, "device_kind") for device in devices):
        raise InputError(f"{name} must be {', '.join(DEVICES)} or JAX devices, not {value!r}.")
    if (platforms := {device.platform for device in devices}) not in ({"cpu"}, {"gpu"}):
        found = " and ".join(sorted(platforms))
        raise InputError(f"{name} must hold only CPU devices or only CUDA ones, not {found}.")
    return tuple(dict.fromkeys(devices))


def _option(default: Any, check: Callable[[str, Any], Any], help: str, **flag: Any) -> Any:
    """`flag` holds click's settings for the option's flag."""
    return field(default=default, metadata={"check": check, "flag": {"help": help, **flag}})


def _one_of(
    what: str, known: tuple[str, ...], default: str | None, check: Callable[..., Any] = _choice
) -> Any:
    help = f"{what}: {', '.join(known)}.  [default: {default or 'none'}]"
    return _option(default, partial(check, known), help, metavar="NAME")


def _count(most: int, help: str) -> Any:
    return _option(None, partial(_whole, 1, most), help, type=int)


_sets = partial(_option, (), _labels, multiple=True, metavar="SET")
_limit = partial(_option, None, _amount, type=float)


@dataclass(frozen=True)
class Options:
    """What `solve` documents. None stands for the method's own default."""

    method: Any = _one_of("The method", METHODS, "hybrid", _name_or_code)
    runs: int | None = _count(10**6, "Independent runs.  [default: 2 for hybrid, else 31]")
    population: int | None = _count(10**4, "Birds in a run.  [default: 4 for hybrid, else 10]")
    iterations: int | None = _count(
        MOST_RUN_ITERATIONS, "Iterations in a run.  [default: while hybrid gains, else 600]"
    )
    transfer: Any = _one_of("The transfer function", TRANSFERS, "V3", _name_or_code)
    rule: Any = _one_of("The binarisation rule", RULES, "elitist", _name_or_code)
    seed: int = _option(
        0, partial(_whole, 0, 2**64 - 1), "The seed of all random numbers.  [default: 0]", type=int
    )
    time_limit: float | None = _limit(
        "Stop after this time, which includes reading SOURCE.", metavar="SECONDS"
    )
    target: float | None = _limit("Stop at this cost, or weight covered.", metavar="VALUE")
    prove: bool | None = _option(
        None, _switch, "Let exact solvers finish, or keep them out.", is_flag=True
    )
    require: Iterable[Hashable] = _sets("Choose this set. Can be repeated.")
    forbid: Iterable[Hashable] = _sets("Never choose it. Can be repeated.")
    start: Iterable[Hashable] = _option((), _start, "A cover to start from.", metavar="FILE")
    skip_uncoverable: bool = _option(False, _switch, "Leave out what no set covers.", is_flag=True)
    kernels: str = _one_of("Whose kernels to run", KERNELS, "auto")
    device: Any = _option(
        "auto", _device, "Where to run: auto, cpu, gpu.  [default: auto]", metavar="NAME"
    )
    coverage: float | None = _option(
        None, _share, "Cover this share of the weight.", type=float, metavar="SHARE"
    )
    budget: float | None = _option(
        None, _budget, "Cover the most weight for this cost.", type=float, metavar="COST"
    )
    max_sets: int | None = _option(
        None,
        partial(_whole, 0, 2**63 - 1),
        "Cover the most weight with N sets.",
        type=int,
        metavar="N",
    )
    partition: bool = _option(False, _switch, "Cover each element exactly once.", is_flag=True)
    all_covers: bool = _option(False, _switch, "List every optimal cover.", is_flag=True)
    max_covers: int | None = _count(10**7, f"The most to list.  [default: {MAX_COVERS}]")
    params: Any = _option(
        (),
        _params,
        "A parameter of the method. Can be repeated.",
        multiple=True,
        metavar="NAME=NUMBER",
    )
    evaluations: int | None = _count(10**15, "The most covers that a run may repair.")
    search_time: float | None = _limit("A limit that leaves compiling out.", metavar="SECONDS")
    repair: Any = _one_of("How bits become a cover", REPAIRS, "greedy", _name_or_code)
    chaos: str | None = _one_of("A chaotic map for the rule's draws", CHAOS, None)
    gap: float | None = _option(
        None, _share, "Stop at this gap, such as 0.01 for 1%.", type=float, metavar="SHARE"
    )
    threads: int | None = _count(10**6, "The most cores to use.  [default: all]")
    callback: Any = field(default=None, metadata={"check": _function})
    verbose: bool = _option(False, _switch, "Log each better answer or bound.", is_flag=True)
    progress: bool | None = _option(None, _switch, "Show a progress bar.", is_flag=True)

    def __post_init__(self) -> None:
        for option in fields(self):
            name, value = option.name, getattr(self, option.name)
            if value is not option.default:
                object.__setattr__(self, name, option.metadata["check"](name, value))
        if self.method == "hybrid":
            self._check_suits_hybrid()
        else:
            self._check_population()
        if self.platform == "gpu" and self.kernels == "cpu":
            raise InputError("The CPU's kernels cannot run on a GPU. Leave out kernels or device.")
        if self.coverage is not None and (self.budget, self.max_sets) != (None, None):
            raise InputError(
                "coverage asks for the least cost, and budget and max_sets for the most weight. "
                "They cannot be combined: give one or the other."
            )
        if self.partition:
            self.check_suits_partition()
        if self.max_covers and not self.all_covers:
            raise InputError("max_covers needs all_covers.")

    def _check_suits_hybrid(self) -> None:
        given = [name for name in ("params", "evaluations", "chaos") if getattr(self, name)]
        given += ["repair"] * (self.repair != "greedy")
        given += [f"a function as {x}" for x in ("transfer", "rule") if callable(getattr(self, x))]
        if given:
            raise InputError(
                f'The hybrid does not take {given[0]}. Choose a population method, such as "sboa".'
            )

    def _check_population(self) -> None:
        if self.gap is not None and not self.prove:
            raise InputError(f"{self.method_name} gives no bound, so it cannot stop at a gap.")
        birds = self.population or PAPER_BIRDS
        _whole(
            FEWEST_BIRDS.get(self.method, 1) if isinstance(self.method, str) else 1,
            10**4,
            "population",
            birds,
        )
        if self.evaluations is not None and self.evaluations < birds:
            raise InputError(
                f"evaluations must be at least {birds}, since the start repairs a cover for each "
                f"bird, not {self.evaluations}."
            )

    def check_suits_partition(self) -> None:
        for name in ("coverage", "budget", "max_sets"):
            if getattr(self, name) is not None:
                raise InputError(f"A partition covers every element, so it cannot have {name}.")

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> "Options":
        """Build options by name, suggesting the nearest for a name that is unknown."""
        check_options(values, cls)
        return cls(**values)

    @property
    def platform(self) -> str:
        return self.device if isinstance(self.device, str) else self.device[0].platform

    @property
    def wants_proof(self) -> bool:
        return bool(self.prove or self.all_covers)

    @property
    def method_name(self) -> str:
        method = self.method
        if hasattr(method, "phases"):
            return method.name
        return method if isinstance(method, str) else getattr(method, "__name__", "custom")


def check_option(name: str, value: Any) -> Any:
    """Return the value as `Options` would hold it, or raise InputError."""
    option = next(option for option in fields(Options) if option.name == name)
    return option.metadata["check"](name, value)
