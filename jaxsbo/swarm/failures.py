"""Tells a GPU's failures, after which a search can go on elsewhere, from other errors."""

import warnings

import jax

from jaxsbo.errors import InputError


class WrongCoverError(RuntimeError):
    """The GPU's kernels gave bits that its own sparse product finds to be no cover."""


def is_out_of_memory(error: Exception) -> bool:
    """JAX raises a ValueError for some allocations that fail, and a JaxRuntimeError for others."""
    says_so = any(words in str(error).lower() for words in ("resource_exhausted", "out of memory"))
    return says_so and isinstance(error, ValueError | jax.errors.JaxRuntimeError)


def can_go_on_after(error: Exception) -> bool:
    """Several processes cannot: the others would wait for this one's part of an exchange."""
    if isinstance(error, InputError) or jax.process_count() > 1:
        return False
    is_cudas = isinstance(error, ValueError) and "CUDA_ERROR" in str(error)
    is_runtimes = isinstance(error, jax.errors.JaxRuntimeError | WrongCoverError)
    return is_runtimes or is_cudas or is_out_of_memory(error)


def warn(error: Exception, outcome: str) -> None:
    cause = str(error).partition("\n")[0]
    warnings.warn(f"The GPU failed ({cause}), so the search {outcome}.", RuntimeWarning, 1)
