"""The choices that an experiment can make about the simplex."""

from dataclasses import dataclass
from functools import cached_property

from ..._runtime.errors import choose, whole_number
from ..base import NoOptions, option
from .pricing import RULES
from .pricing.base import Pricing, Sizes
from .trees import TREES
from .trees.base import Tree
from .variants import Variant, variant_of

PENALTIES = dict.fromkeys(["big", "gradual"])


@dataclass(frozen=True, kw_only=True)
class Options(NoOptions):
    """Each field is a keyword of `solve`, described in docs/simplex.md."""

    tree: str | type | Variant = option(  # noqa: RUF009
        "successors", f"The tree structure: {', '.join(TREES)}; or MODULE:CLASS."
    )
    pricing: str | type | Variant = option(  # noqa: RUF009
        "candidates", f"The pricing rule: {', '.join(RULES)}; or MODULE:CLASS."
    )
    block_size: int | None = option(None, "The arcs priced at a time.")
    candidates: int | None = option(None, "The candidates kept from pivot to pivot.")
    seed: int = option(0, "The seed of random pricing.")
    penalty: str | None = option(None, f"The penalty on artificial arcs: {' or '.join(PENALTIES)}.")
    crash: bool = option(True, "Start from short paths to the demands.")
    working_set: bool = option(True, "On a dense network, price a working set of arcs.")
    renumber: bool = option(True, "Renumber the nodes in tree order from time to time.")
    smaller_side: bool = option(True, "Shift the potentials on the smaller side of the cut.")
    instruments: bool = option(False, "Count and time each phase of the pivots.")
    count_reads: bool = option(False, "Count the tree's reads too, which slows its phases.")

    def __post_init__(self) -> None:
        _ = self.variants
        if self.penalty is not None:
            choose("penalty", self.penalty, PENALTIES)
        whole_number("seed", self.seed, 0)
        for name in "block_size", "candidates":
            if getattr(self, name) is not None:
                whole_number(name, getattr(self, name), 1)

    @cached_property
    def variants(self) -> tuple[Variant, Variant]:
        return variant_of("tree", self.tree), variant_of("pricing", self.pricing)

    @property
    def is_own(self) -> bool:
        """Whether it has a user's own tree or rule."""
        return self.variants[0].is_own or self.variants[1].is_own

    @property
    def allows_restricted(self) -> bool:
        """It is a first basis, a working set and a rule for the penalty in one."""
        return self.crash and self.working_set and self.penalty is None

    def tree_structure(self, nodes: int) -> Tree:
        tree: Tree = self.variants[0].allocate(nodes)
        return tree

    def pricing_rule(self, nodes: int, arcs: int, cost_type: type) -> Pricing:
        rule: Pricing = self.variants[1].allocate(
            arcs, cost_type, Sizes(self.block_size, self.candidates, self.seed, nodes)
        )
        return rule


DEFAULTS = Options()
