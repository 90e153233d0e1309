"""Ways to choose the entering arc. A new one is a file here and a line in this table."""

from .base import Pricing
from .candidates import CandidatePricing

RULES: dict[str, type[Pricing]] = {
    "candidates": CandidatePricing,
}
