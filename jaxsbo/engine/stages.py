"""The stages of a search, in order. JAX is imported only when one of them needs it."""

import math

import numpy as np

from jaxsbo.engine.board import Board
from jaxsbo.engine.standing import Standing
from jaxsbo.options import Options
from jaxsbo.presolve.part import Part


def search(part: Part, start: np.ndarray, options: Options, board: Board) -> None:
    if not part.n_elements:
        return board.prove("presolve")
    standing = Standing(part, board) if options.method == "hybrid" else None
    if standing and not board.proved_by and board.cost <= board.target:
        board.stop_reason = "target"
    if board.stop_reason or board.abandoned:
        return

    from jaxsbo.engine import devices

    devices.prepare()
    with devices.settings():
        if standing:
            from jaxsbo.engine.hybrid_search import HybridSearch

            _find_prices(standing)
            if not board.proved_by:
                standing.add_first_rounding(options.seed)
            HybridSearch(standing, len(start) > 0, options).run()
        else:
            from jaxsbo.engine.paper_search import PaperSearch

            PaperSearch(part, start, options, board).run()
        if options.prove and board.stop_reason in ("iterations", "no gain"):
            _prove(standing or _find_prices(Standing(part, board)))


def _find_prices(standing: Standing) -> Standing:
    from jaxsbo.engine.ascent import ascent
    from jaxsbo.engine.devices import agree

    for pricing in () if standing.board.proved_by else ascent(standing.part):
        standing.add_prices(pricing)
        if agree(standing.board.is_over)[0]:
            break
    return standing


def _prove(standing: Standing) -> None:
    board = standing.board
    if not board.proved_by:
        standing.ask_highs()
    if not board.proved_by and math.isfinite(board.deadline):
        board.stop_reason = "time limit"
