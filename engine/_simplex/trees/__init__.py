"""Ways to index the basis tree. A new one is a file here and a line in this table."""

from .base import Tree
from .successors import SuccessorTree

TREES: dict[str, type[Tree]] = {
    "successors": SuccessorTree,
}
