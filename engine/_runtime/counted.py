"""Arrays that count how often their entries are read. Any named tuple of arrays can be compiled with them."""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, make_attribute_wrapper, models, overload, register_model

from .types import Compiler

OPTIONS = {"_nrt": False, "forceinline": True}


class CountedArray(types.Type):  # type: ignore[misc]
    def __init__(self, values: Compiler, tally: Compiler) -> None:
        self.values, self.tally = values, tally
        super().__init__(f"Counted({values})")


@register_model(CountedArray)
class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Compiler, kind: CountedArray) -> None:
        super().__init__(manager, kind, [("values", kind.values), ("tally", kind.tally)])


for _name in "values", "tally":
    make_attribute_wrapper(CountedArray, _name, _name)


def _type_of(kind: Compiler, tally: Compiler) -> Compiler:
    if isinstance(kind, types.BaseNamedTuple):
        return types.BaseTuple.from_types([_type_of(each, tally) for each in kind], kind.instance_class)
    return CountedArray(kind, tally) if isinstance(kind, types.Array) else kind


def _wrapped(
    context: Compiler, builder: Compiler, kind: Compiler, value: Compiler, tally: Compiler
) -> Compiler:
    if isinstance(kind, types.BaseNamedTuple):
        parts = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        return context.make_tuple(builder, kind, [_wrapped(context, builder, *each, tally) for each in parts])
    if not isinstance(kind, CountedArray):
        return value
    struct = cgutils.create_struct_proxy(kind)(context, builder)
    struct.values, struct.tally = value, tally
    return struct._getvalue()


def _counted(context: Compiler, item: Compiler, tally: Compiler) -> Compiler:
    """An array, or a named tuple of some, whose reads add to `tally[0]`."""
    kind = _type_of(item, tally)
    return kind(item, tally), lambda context, builder, _, values: _wrapped(context, builder, kind, *values)


counted = intrinsic(_counted)


def _read(array: Any, place: Any) -> Any:
    def read(array: Any, place: Any) -> Any:
        array.tally[0] += 1
        return array.values[place]

    return read if isinstance(array, CountedArray) else None


def _write(array: Any, place: Any, value: Any) -> Any:
    def write(array: Any, place: Any, value: Any) -> None:
        array.values[place] = value

    return write if isinstance(array, CountedArray) else None


def _length(array: Any) -> Any:
    return (lambda array: len(array.values)) if isinstance(array, CountedArray) else None


for _operation, _function in (operator.getitem, _read), (operator.setitem, _write), (len, _length):
    overload(_operation, jit_options=OPTIONS, strict=False)(_function)
