"""The control, which makes no move: a bird keeps each set of the best cover with a fixed chance.

What another method gains over it is what that method's moves are worth. The default chance is
about what V3 gives a bit of 1, so it is the paper's landing of `best` itself.
"""

from jaxsbo.swarm.method import Method, Phase

METHOD = Method(
    "control",
    [Phase(lambda bird: bird.params["chance"])],
    params={"chance": 0.7},
    landing=(lambda chance: chance, "elitist"),
    ranges={"chance": (0, 1)},
)
