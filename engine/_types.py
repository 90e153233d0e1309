"""Names for the array types that the package passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[Any]  # float64
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.uint32]  # unsigned, so that Numba emits no test for a negative index
Number: TypeAlias = int | float
Scalar: TypeAlias = Any  # inside a kernel: one element of an array, of whichever width the array has
