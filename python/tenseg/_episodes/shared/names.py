"""The labels of a ledger's accounts, layers and periods, and the words for them in a sentence."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tenseg._base.display import counted, listed, printable
from tenseg._base.sentences import mention
from tenseg._base.types import Ints
from tenseg._base.words import period_name, span_text
from tenseg._tensor import LabelledTensor, reading_of, short_names_of

#: A sentence names at most so many layers.
_MAX_LAYERS = 3

#: A half-open range of periods.
Window = tuple[int, int]


@dataclass(frozen=True)
class Names:
    """Where a mode has no labels, positions stand for them."""

    data: LabelledTensor

    @property
    def has_layers(self) -> bool:
        return self.data.ndim == 4

    @property
    def unit(self) -> str:
        return period_name(self.data.settings)

    @property
    def days_each(self) -> float | None:
        """The mean length of a period in days, if the periods have dates."""
        if (times := self.data.times) is None or times.dtype.kind != "M":
            return None
        return abs((times[-1] - times[0]).total_seconds()) / 86_400 / (len(times) - 1)

    @property
    def all_accounts(self) -> Any:
        """None if they have no labels."""
        sources, targets = (self.data.labels.get(mode) for mode in self.data.modes[-3:-1])
        return targets if sources is None else sources

    def accounts(self, positions: Ints) -> Any:
        return _labels(self.all_accounts, positions)

    def layers(self, positions: Ints) -> Any:
        labels = self.data.labels.get(self.data.modes[0])
        return _labels(labels, positions) if self.has_layers else positions[:0]

    def time(self, period: int) -> Any:
        """The label of a period. The one after the last has none, unless it can be worked out."""
        times = self.data.times
        if times is None:
            return None
        if period < len(times):
            return times[period : period + 1].tolist()[0]
        if reading_of(self.data) is not None:
            return reading_of(self.data)[0].periods.labels(range(period, period + 1)).tolist()[0]
        before, last = times[-2:].tolist()
        if getattr(times, "freq", None) is not None:
            return last + times.freq
        return last + (last - before) if times.dtype.kind in "iufmM" else None

    def account_text(self, account: int) -> str:
        """For the draft of a sentence."""
        label = self.accounts(np.array([account]))[0]
        return mention(label, short_names_of(self.data)(label))

    def layer_text(self, layer: int) -> str:
        return short_names_of(self.data)(self.layers(np.array([layer]))[0])

    def on(self, layers: Ints) -> str:
        """Such as " on layer A", or nothing if the ledger has only one."""
        if not self.has_layers or self.data.shape[0] == 1:
            return ""
        if len(layers) > _MAX_LAYERS:
            return f" on {len(layers):,} layers"
        return f" on layer{'s' * (len(layers) > 1)} {listed(list(map(self.layer_text, layers)))}"

    def during(self, window: Window) -> str:
        (start, end), times = window, self.data.times
        first = f"period {start}" if times is None else printable(times[start])
        if times is None and end - start == 1:
            return f"in {first}"
        return span_text(first, end - start, self.unit)

    def outside(self, window: Window) -> str:
        return f"in the other {counted(self.data.shape[-1] - window[1] + window[0], self.unit)}"


def _labels(labels: Any, positions: Ints) -> Any:
    return positions if labels is None else labels[positions].to_flat_index()
