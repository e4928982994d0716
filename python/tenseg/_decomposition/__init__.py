"""CP, HOSVD and NORMO, written once against the operations of a tensor."""

from tenseg._decomposition.model import Decomposition
from tenseg._decomposition.normo import RankChoice
from tenseg._decomposition.request import Request

__all__ = ["Decomposition", "RankChoice", "Request"]
