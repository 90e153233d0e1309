"""Trees and pricing rules by name, or from a user's own file."""

import ast
import importlib
import inspect
import os
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..._runtime.errors import InputError, choose
from .pricing import RULES
from .trees import TREES

NAMED = re.compile(r"(?P<module>.+):(?P<name>[\w.]+)(\((?P<options>.*)\))?")
# By option: its word, the variants that spanflow has, and the methods that one needs.
SORTS: dict[str, tuple[str, Mapping[str, Any], tuple[str, ...]]] = {
    "tree": ("tree", TREES, ("allocate", "build", "trace", "rehang", "shift")),
    "pricing": ("pricing rule", RULES, ("allocate", "select")),
}


@dataclass(frozen=True)
class Variant:
    """A tree or a pricing rule, with the keywords that its `allocate` gets."""

    kind: Any
    options: tuple[tuple[str, Any], ...] = ()

    @property
    def is_own(self) -> bool:
        return hasattr(self.kind, "_digest")

    def allocate(self, *sizes: object) -> Any:
        made = self.kind.allocate(*sizes, **dict(self.options))
        if type(made) is not self.kind:
            raise InputError(f"allocate must return an instance of its own class, not {type(made).__name__}")
        return made


def variant_of(option: str, given: Any) -> Variant:
    """`given` is a name in the table, a class, a `Variant`, or a text such as "my_module:MyRule(weight=2)"."""
    word, table, needed = SORTS[option]
    if isinstance(given, str) and not NAMED.fullmatch(given):
        return Variant(choose(word, given, table))
    from ..._runtime.frozen import frozen, is_own_variant, is_record_class

    variant = (
        imported(given) if isinstance(given, str) else given if isinstance(given, Variant) else Variant(given)
    )
    if not is_record_class(kind := variant.kind):
        raise InputError(f"a {word} is one of {', '.join(table)}, or the class of a NamedTuple; not {kind!r}")
    if missing := [name for name in needed if not callable(getattr(kind, name, None))]:
        raise InputError(f"the {word} {kind.__name__} lacks the method {missing[0]}; see docs/new-tree.md")
    try:
        inspect.signature(kind.allocate).bind(*range(1 if option == "tree" else 3), **dict(variant.options))
    except TypeError as error:
        raise InputError(f"{kind.__name__}.allocate cannot be called with these options: {error}") from None
    return Variant(frozen(kind) if is_own_variant(kind) else kind, variant.options)


def imported(text: str) -> Variant:
    """From a module that can be imported or that lies in the working folder, or from the path of a file."""
    if (found := NAMED.fullmatch(text)) is None:
        raise InputError(f"{text!r} is not of the form my_module:MyClass")
    name, folder = found["module"], os.getcwd()
    if name.endswith(".py"):
        folder, name = os.path.split(os.path.abspath(name.removesuffix(".py")))
    sys.path.insert(place := len(sys.path), folder)
    try:
        item: Any = importlib.import_module(name)
        for part in found["name"].split("."):
            item = getattr(item, part)
        call: Any = ast.parse(f"f({found['options'] or ''})", mode="eval").body
        options = tuple((each.arg, ast.literal_eval(each.value)) for each in call.keywords)
        if call.args:
            raise ValueError("its options need names")
    except (ImportError, AttributeError, SyntaxError, ValueError) as error:
        raise InputError(f"cannot load {text}: {error}") from None
    finally:
        del sys.path[place]
    return Variant(item.kind, item.options + options) if isinstance(item, Variant) else Variant(item, options)
