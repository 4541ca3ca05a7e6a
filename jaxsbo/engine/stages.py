"""The stages of a search, in order. JAX is imported only when one of them needs it."""

import numpy as np

from jaxsbo.engine.board import Board
from jaxsbo.options import Options
from jaxsbo.presolve.part import Part


def search(part: Part, start: np.ndarray, options: Options, board: Board) -> None:
    if not part.n_elements:
        return board.prove("presolve")
    from jaxsbo.engine import devices
    from jaxsbo.engine.paper_search import PaperSearch

    devices.prepare()
    with devices.settings():
        PaperSearch(part, start, options, board).run()
