"""Every search and bound of the hybrid. Of those that are due, the first here goes first."""

from jaxsbo.hybrid.subsolver import Subsolver
from jaxsbo.hybrid.subsolvers.anneal import Blend, FreshAnneal, Polish
from jaxsbo.hybrid.subsolvers.cuts import CliqueCuts
from jaxsbo.hybrid.subsolvers.enumeration import Enumeration
from jaxsbo.hybrid.subsolvers.flock import Dive, SingleWalk, Tabu
from jaxsbo.hybrid.subsolvers.general import Ejection, Flips
from jaxsbo.hybrid.subsolvers.gpu import GpuPrices, GpuWalks
from jaxsbo.hybrid.subsolvers.host_walk import HostWalk
from jaxsbo.hybrid.subsolvers.neighbourhoods import HighsAgreement, HighsCores, HighsRegions
from jaxsbo.hybrid.subsolvers.packing import Packing
from jaxsbo.hybrid.subsolvers.packing.partitions import ExactCover
from jaxsbo.hybrid.subsolvers.prices import Ascent, HighsPrices, PrimalDual
from jaxsbo.hybrid.subsolvers.provers import (
    DynamicProver,
    ExactProver,
    HighsProver,
    MaxSatProver,
    TinyProver,
)
from jaxsbo.hybrid.subsolvers.roundings import GreedyRounding, Rounding
from jaxsbo.hybrid.subsolvers.swaps import Swaps, SwapsFromRounding
from jaxsbo.hybrid.subsolvers.table import TableAnneal
from jaxsbo.hybrid.subsolvers.ties import CheaperTies

SUBSOLVERS: tuple[type[Subsolver], ...] = (
    Enumeration,
    TinyProver,
    Ascent,
    PrimalDual,
    HighsPrices,
    GreedyRounding,
    Rounding,
    ExactProver,
    CheaperTies,
    DynamicProver,
    HighsProver,
    MaxSatProver,
    CliqueCuts,
    HostWalk,
    Dive,
    Tabu,
    SingleWalk,
    Packing,
    Swaps,
    SwapsFromRounding,
    FreshAnneal,
    Polish,
    Blend,
    TableAnneal,
    Flips,
    Ejection,
    ExactCover,
    HighsCores,
    HighsRegions,
    HighsAgreement,
    GpuPrices,
    GpuWalks,
)
