"""What a monitor reports."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass
from typing import Any

from tenseg._base.text import printable
from tenseg._result.explanation import Explanation, plain_label


@dataclass(frozen=True, eq=False, repr=False)
class Alarm:
    """A change that a `Monitor` has just noticed.

    Attributes
    ----------
    raised, began
        The slice that raised the alarm, and the first changed one. The history's first slice is 0.
    raised_time, began_time
        The starts of those periods, when the monitor follows events; otherwise None.
    explanation
        What kind of change it is, and who is behind it.
    """

    raised: int
    began: int
    raised_time: Any
    began_time: Any
    explanation: Explanation

    @property
    def id(self) -> str:
        """The same whenever the same data raises this alarm again."""
        times = self.raised, self.began, str(self.raised_time), str(self.began_time)
        identity = json.dumps([*times, self.explanation.summary])
        return hashlib.sha256(identity.encode()).hexdigest()[:16]

    def top(self, mode: int | str, n: int = 10) -> Any:
        """The entries of a mode, or the edges, that moved most clearly. See `Explanation.top`."""
        return self.explanation.top(mode, n)

    def to_dict(self) -> dict[str, Any]:
        """The alarm in plain values, as ``tenseg watch`` prints it."""
        times = {"raised_time": self.raised_time, "began_time": self.began_time}
        return {
            "id": self.id,
            "raised": self.raised,
            "began": self.began,
            **{name: None if time is None else plain_label(time) for name, time in times.items()},
            **self.explanation._brief(),
        }

    def __repr__(self) -> str:
        is_timed = self.raised_time is not None
        raised, began = (
            (self.raised_time, self.began_time) if is_timed else (self.raised, self.began)
        )
        return (
            f"Alarm at {printable(raised)}, for a change from {printable(began)}. "
            f"{printable(self.explanation.summary)}"
        )
