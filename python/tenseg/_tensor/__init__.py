"""Dense, sparse and chunked tensors behind the few operations that later steps need."""

from tenseg._tensor.base import Tensor
from tenseg._tensor.convert import as_labelled
from tenseg._tensor.dense import Dense
from tenseg._tensor.labelled import LabelledTensor
from tenseg._tensor.series import Series
from tenseg._tensor.sparse import Sparse
from tenseg._tensor.table import CellTable

__all__ = ["CellTable", "Dense", "LabelledTensor", "Series", "Sparse", "Tensor", "as_labelled"]
