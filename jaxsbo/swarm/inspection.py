"""Reads from a function's trace how the engine may run it, and what tells it from others."""

import hashlib
import math
import os
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal

# What is not listed here is not trusted: it runs on whole arrays, outside `fused`.
ELEMENT_WISE = frozenset(
    """abs acos acosh add add_any and asin asinh atan atan2 atanh bitcast_convert_type cbrt ceil
    clamp clz convert_element_type copy copy_p cos cosh digamma div eq erf erf_inv erfc exp exp2
    expm1 floor ge gt integer_pow is_finite le lgamma log log1p logistic lt max min mul ne neg
    nextafter not or population_count pow rem round rsqrt select_n shift_left
    shift_right_arithmetic shift_right_logical sign sin sinh sqrt square stop_gradient sub tan tanh
    xor""".split()  # noqa: SIM905
)
RESHAPING = frozenset(
    """broadcast_in_dim concatenate dynamic_slice gather reshape slice split squeeze stack
    transpose unstack""".split()  # noqa: SIM905
)
REDUCING = frozenset(
    {"argmax", "argmin", *(f"reduce_{how}" for how in ("and", "max", "min", "or", "prod", "sum"))}
)
NESTING = frozenset({"cond", "custom_jvp_call", "jit", "pjit", "scan", "while"})
MOST_FUSED_REDUCTION = 1024  # XLA hands larger ones to a library, which `fused` code cannot call.


class Trace:
    """A function, traced afresh: JAX's own caches would miss a global that has changed."""

    def __init__(self, function: Callable[..., Any], *shapes: Any) -> None:
        self._traced = jax.jit(lambda *arguments: function(*arguments)).trace(*shapes)
        self._equations = list(_equations(self._traced.jaxpr.jaxpr))

    def digest(self) -> str:
        """A hash of the program. It holds the helpers, globals and closures that are used."""
        if any("callback" in equation.primitive.name for equation in self._equations):
            return f"calls Python {id(self)} {os.urandom(8).hex()}"
        text = self._traced.lower(lowering_platforms=("cpu",)).as_text()
        # Newer JAX passes large constants as arguments, which leaves them out of the text.
        return hashlib.sha256(repr((text, self._constants())).encode()).hexdigest()

    @property
    def can_be_fused(self) -> bool:
        def is_allowed(equation: JaxprEqn) -> bool:
            if (name := equation.primitive.name) in REDUCING:
                return math.prod(_shape(equation.invars[0])) <= MOST_FUSED_REDUCTION
            return name in ELEMENT_WISE | RESHAPING | NESTING | {"iota", "dynamic_update_slice"}

        return all(map(is_allowed, self._equations))

    def is_set_by_set(self, width: int, wider: "Trace") -> bool:
        """Whether what it gives for a set depends on no other set, nor on how many there are.

        Only the axes of sets may be `width` long, and `wider` is a trace at another width.
        """

        def keeps_sets_apart(equation: JaxprEqn) -> bool:
            name = equation.primitive.name
            before, after = (
                [_shape(variable).count(width) for variable in variables]
                for variables in (equation.invars, equation.outvars)
            )
            if name in NESTING:
                return equation.params.get("length") != width
            if name == "gather" and before[0] and width not in equation.params["slice_sizes"]:
                return False
            is_known = name in ELEMENT_WISE | RESHAPING | REDUCING
            return not any(before + after) or (is_known and set(after) == {1})

        is_same = self._constants() == wider._constants()
        return is_same and all(map(keeps_sets_apart, self._equations))

    def _constants(self) -> list[bytes]:
        values = list(self._traced.jaxpr.consts)
        for equation in self._equations:
            if equation.primitive.name not in ("gather", "dynamic_slice"):
                values += [each.val for each in equation.invars if isinstance(each, Literal)]
            values += [x for inner in _nested(equation) for x in getattr(inner, "consts", ())]
        values += [x.val for x in self._traced.jaxpr.jaxpr.outvars if isinstance(x, Literal)]
        return [hashlib.sha256(_as_bytes(value)).digest() for value in values]


def _equations(jaxpr: Any) -> Iterator[JaxprEqn]:
    for equation in jaxpr.eqns:
        yield equation
        for inner in _nested(equation):
            yield from _equations(inner)


def _nested(equation: JaxprEqn) -> Iterator[Jaxpr | ClosedJaxpr]:
    for value in equation.params.values():
        for inner in value if isinstance(value, tuple | list) else (value,):
            if isinstance(inner, Jaxpr | ClosedJaxpr):
                yield inner


def _shape(variable: Any) -> tuple[int, ...]:
    return tuple(getattr(variable.aval, "shape", ()))


def _as_bytes(value: Any) -> bytes:
    is_key = jax.dtypes.issubdtype(getattr(value, "dtype", float), jax.dtypes.prng_key)
    return np.asarray(jax.random.key_data(value) if is_key else value).tobytes()
