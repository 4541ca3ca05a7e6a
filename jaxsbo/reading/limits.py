"""The largest input that is accepted."""

from jaxsbo.errors import InputError

MOST_SETS = MOST_ELEMENTS = 100_000_000
MOST_NONZEROS = 2**31 - 1  # indices are 32-bit
MOST_BYTES = 8 * 2**30  # of one file, unpacked
MOST_DEPTH = 64  # levels of JSON or TOML


def check_size(elements: int, sets: int, nonzeros: int = 0) -> None:
    limits = {"elements": MOST_ELEMENTS, "sets": MOST_SETS, "nonzeros": MOST_NONZEROS}
    for count, (what, most) in zip((elements, sets, nonzeros), limits.items(), strict=True):
        if count > most:
            raise InputError(f"The problem has {count:,} {what}; the limit is {most:,}.")
