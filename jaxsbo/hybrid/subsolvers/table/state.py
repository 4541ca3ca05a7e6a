"""What a run keeps of its anneal on a table, from one step to the next."""

from dataclasses import dataclass

import numpy as np


@dataclass
class TableState:
    """Uses and extras are of all columns and rows, and energies are in the units of the score."""

    core: np.ndarray
    uses: np.ndarray
    extras: np.ndarray
    heat: float
    ceiling: float
    first_uphill: float = 0.0
    rise: float = 0.0
    done: float = 0.0  # of its `work`
    work: float = 0.0
    n_anneals: int = 0
