"""Ways to index the basis tree. A new one is a file here and a line in this table."""

from .base import Tree
from .depth import DepthTree
from .preorder import PreorderTree
from .rnet import RnetTree
from .successors import SuccessorTree
from .thread import ThreadTree

TREES: dict[str, type[Tree]] = {
    "thread": ThreadTree,
    "depth": DepthTree,
    "rnet": RnetTree,
    "successors": SuccessorTree,
    "preorder": PreorderTree,
}
