"""The penalty on cost with which both annealers keep crossing their ceiling."""

from jax import Array

KINK = 0.3  # Above the ceiling cost weighs this share more, and below it this share less.
TARGET_OVER = 0.3  # the share of moves that should end above the ceiling
RATE = 0.01


def adapted_penalty(penalty: Array, share_over: Array) -> Array:
    """Raise the penalty if too many recent moves ended above the ceiling, or else lower it."""
    return penalty * (1 + RATE * (share_over - TARGET_OVER))
