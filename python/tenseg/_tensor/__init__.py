"""Dense, sparse and Dask tensors behind the few operations that later steps need.

`convert` checks the user's input, with `graphs` for networkx, and returns a `LabelledTensor`. That
holds a `Tensor`, whose operations `base` lists. There are three kinds:

- `dense` reads a NumPy array in place.
- `sparse` stores each active cell's series. `unfolding` puts those in order of time, and
  `products` has the inner loops.
- `chunked` holds blocks of either kind on Dask's workers. `gather` brings them back.

Besides arrays, the operations return `Series`, which are some cells over time, and `CellTable`s,
which are a few numbers for each cell.
"""

from tenseg._tensor.base import Tensor
from tenseg._tensor.cell_table import CellTable
from tenseg._tensor.convert import as_labelled
from tenseg._tensor.dense import Dense
from tenseg._tensor.labelled import (
    LabelledTensor,
    account_names_of,
    counts_of,
    reading_of,
    short_names_of,
    tensor_of,
    time_axis_of,
    top_caveat,
)
from tenseg._tensor.series import Series
from tenseg._tensor.sparse import Sparse

__all__ = [
    "CellTable",
    "Dense",
    "LabelledTensor",
    "Series",
    "Sparse",
    "Tensor",
    "account_names_of",
    "as_labelled",
    "counts_of",
    "reading_of",
    "short_names_of",
    "tensor_of",
    "time_axis_of",
    "top_caveat",
]
