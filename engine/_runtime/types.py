"""Names for the types that the package passes around."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = Array  # float64
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.uint32]  # unsigned, so that Numba emits no test for a negative index
Number: TypeAlias = int | float
Scalar: TypeAlias = Any  # inside a kernel: one element of an array, of whichever width the array has
Compiler: TypeAlias = Any  # one of Numba's or LLVM's own objects, which have no published types
Label: TypeAlias = Any  # the user's name for a node, a class or a column: whatever is hashable
Record: TypeAlias = dict[str, Any]  # a JSON object, or a row of a table
Cells: TypeAlias = Sequence[Any]  # a row as a file held it: text, numbers, dates or nothing
FilePath: TypeAlias = str | os.PathLike[str]

if TYPE_CHECKING:
    from distributed import Client as Client
    from matplotlib.axes import Axes as Axes
    from pandas import DataFrame as DataFrame
    from scipy.sparse import sparray

    Sparse: TypeAlias = sparray
else:  # their libraries are slow to import, and only annotations need these names
    Axes = Client = DataFrame = Sparse = object
