"""Dense, sparse and chunked tensors behind the few operations that later steps need."""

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
