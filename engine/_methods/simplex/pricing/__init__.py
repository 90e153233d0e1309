"""Ways to choose the entering arc. A new one is a file here and a line in this table."""

from .base import Pricing
from .block import BlockPricing
from .candidates import CandidatePricing
from .dantzig import DantzigPricing
from .first import FirstPricing
from .random import RandomPricing

RULES: dict[str, type[Pricing]] = {
    "dantzig": DantzigPricing,
    "first": FirstPricing,
    "block": BlockPricing,
    "candidates": CandidatePricing,
    "random": RandomPricing,
}
