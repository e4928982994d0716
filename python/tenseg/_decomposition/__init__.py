"""CP, HOSVD and NORMO, written once against the operations of a tensor."""

from tenseg._decomposition.model import Decomposition
from tenseg._decomposition.normo import NormoResult
from tenseg._decomposition.request import Request, decompose, normo

__all__ = ["Decomposition", "NormoResult", "Request", "decompose", "normo"]
