"""The choices that an experiment can make about the simplex."""

from dataclasses import dataclass
from typing import Any

from .._errors import choose, whole_number
from .pricing import RULES
from .pricing.base import Pricing, Sizes
from .trees import TREES
from .trees.base import Tree

PENALTIES = dict.fromkeys(["big", "gradual"])


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    """Each field is a keyword of `solve`, described in docs/simplex.md."""

    tree: str = "successors"
    pricing: str = "candidates"
    block_size: int | None = None
    candidates: int | None = None
    seed: int = 0
    penalty: str | None = None  # big, but gradual on a working set or with gains
    crash: bool = True
    working_set: bool = True
    renumber: bool = True
    smaller_side: bool = True
    instruments: bool = False

    def __post_init__(self) -> None:
        choose("tree", self.tree, TREES)
        choose("pricing rule", self.pricing, RULES)
        if self.penalty is not None:
            choose("penalty", self.penalty, PENALTIES)
        whole_number("seed", self.seed, 0)
        for name in "block_size", "candidates":
            if getattr(self, name) is not None:
                whole_number(name, getattr(self, name), 1)

    @property
    def allows_core(self) -> bool:
        """It is a first basis, a working set and a rule for the penalty in one."""
        return self.crash and self.working_set and self.penalty is None

    def tree_structure(self, nodes: int) -> Tree:
        return TREES[self.tree].allocate(nodes)

    def pricing_rule(self, arcs: int, cost_type: Any) -> Pricing:
        return RULES[self.pricing].allocate(
            arcs, cost_type, Sizes(self.block_size, self.candidates, self.seed)
        )


DEFAULTS = Options()
