"""The population engine, in pure JAX. The names here are public; the modules are not."""

from jaxsbo.engine.streams import run_key
from jaxsbo.swarm.landing.rules import RULES, apply_rule
from jaxsbo.swarm.landing.transfers import TRANSFERS
from jaxsbo.swarm.levy import levy_flight
from jaxsbo.swarm.method import Method, Phase, Ramp
from jaxsbo.swarm.public import Swarm, incidence
from jaxsbo.swarm.repair.sparse import coverage, greedy_repair, prune
from jaxsbo.swarm.view import Flock, FlockView, View

__all__ = [
    "RULES",
    "TRANSFERS",
    "Flock",
    "FlockView",
    "Method",
    "Phase",
    "Ramp",
    "Swarm",
    "View",
    "apply_rule",
    "coverage",
    "greedy_repair",
    "incidence",
    "levy_flight",
    "prune",
    "run_key",
]
