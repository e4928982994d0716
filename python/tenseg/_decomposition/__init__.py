"""CP, HOSVD and NORMO, written once against the operations of a tensor.

A `Request` checks the user's options. If no rank was given, `normo` chooses one by fitting several.
`cp` or `hosvd` then returns a `Decomposition`, of which the search reads only the time factor.
"""

from tenseg._decomposition.model import Decomposition
from tenseg._decomposition.normo import RankChoice
from tenseg._decomposition.request import Request

__all__ = ["Decomposition", "RankChoice", "Request"]
