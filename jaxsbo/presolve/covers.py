"""Quick covers on the host, for an answer before anything compiles."""

import numpy as np

from jaxsbo.presolve.part import Part


def complete(part: Part, start: np.ndarray) -> np.ndarray:
    """Add to `start`, for each uncovered element from the rarest up, its most useful set."""
    covered = part.coverage(start) > 0
    gains = (
        part.sizes - part.matrix.T @ covered.astype(np.int32) if len(start) else part.sizes.copy()
    )
    chosen = start.tolist()
    for element in np.argsort(np.diff(part.by_element.indptr), kind="stable").tolist():
        if covered[element]:
            continue
        sets = part.sets_of(element)
        chosen.append(sets[np.argmin(part.costs[sets] / gains[sets])])
        newly = part.elements_of(chosen[-1])
        newly = newly[~covered[newly]]
        covered[newly] = True
        for other in newly.tolist():
            gains[part.sets_of(other)] -= 1
    return np.sort(np.array(chosen, np.intp))


def prune(part: Part, cover: np.ndarray) -> np.ndarray:
    """Drop the sets that a cover can do without, the dearest first."""
    chosen = part.matrix[:, cover]
    coverage = np.bincount(chosen.indices, minlength=part.n_elements)
    doubtful = np.flatnonzero(chosen.T @ (coverage == 1) == 0)
    keep = np.ones(len(cover), bool)
    for place in doubtful[np.argsort(-part.costs[cover[doubtful]], kind="stable")].tolist():
        elements = part.elements_of(cover[place])
        if coverage[elements].min(initial=2) > 1:
            coverage[elements] -= 1
            keep[place] = False
    return cover[keep]
