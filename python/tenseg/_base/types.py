"""Names for the array types used throughout."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

#: A function applied to each value. It must leave zeros as they are and not change its argument.
Elementwise = Callable[[Floats], Array]

#: Told the name of each stage of a long job as it begins.
Progress = Callable[[str], None]


def silent(stage: str) -> None:
    """The progress report that shows nothing."""
