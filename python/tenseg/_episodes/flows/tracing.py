"""Tracing money: the plain Python twin of ``rust/src/episodes/flows/tracing.rs``."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise

import numpy as np

from tenseg._base.types import Array, Floats
from tenseg._episodes.flows.laps import Moves
from tenseg._episodes.shared.services import SERVICE

_ROUNDING = 1e-9
_PASSED = 0.5 - _ROUNDING

#: A receipt, a payment, and the amount that the one gave the other.
_Link = tuple[int, int, float]


def find_links(moves: Moves, within: int, pause: int, small: Floats) -> tuple[Array, ...]:
    """Each link's receipt, payment, amount, depth and steps."""
    offsets, times, sources, targets, amounts = (own.tolist() for own in moves[:5])
    found = []
    for (first, stop), least in zip(pairwise(offsets), small.tolist(), strict=True):
        links: list[_Link] = []
        left: dict[int, float] = {}
        stacks: dict[int, list[int]] = defaultdict(list)
        for row in range(first, stop):
            if not amounts[row] or sources[row] == targets[row]:
                continue
            wanted, stack = amounts[row], stacks[sources[row]]
            while (
                stack
                and times[row] - times[stack[-1]] <= within
                and wanted > _ROUNDING * amounts[row]
            ):
                taken = min(wanted, left[stack[-1]])
                links.append((stack[-1], row, taken))
                wanted, left[stack[-1]] = wanted - taken, left[stack[-1]] - taken
                if left[stack[-1]] <= _ROUNDING * amounts[stack[-1]]:
                    stack.pop()
            if moves[5][targets[row]] != SERVICE:
                stacks[targets[row]].append(row)
                left[row] = amounts[row]
        links = [own for own in links if left[own[0]] <= (1 - _PASSED) * amounts[own[0]]]
        worths = [
            min(a / least, 1) / (1 + float(times[p] - times[r]) / float(pause)) for r, p, a in links
        ]
        found += _measured(links, worths, amounts)
    columns = list(zip(*found, strict=True)) or [()] * 5
    return tuple(map(np.array, columns, (np.int32, np.int32, float, float, np.int32)))


def _measured(
    links: list[_Link], worths: list[float], amounts: list[float]
) -> list[tuple[int, int, float, float, int]]:
    before, after, largest = (defaultdict[int, float](float) for _ in range(3))
    steps: dict[int, int] = defaultdict(int)
    for (receipt, payment, amount), worth in zip(links, worths, strict=True):
        before[payment] += amount / amounts[payment] * (before[receipt] + worth)
        if payment not in largest or amount * (1 - _ROUNDING) > largest[payment]:
            largest[payment], steps[payment] = amount, steps[receipt] + 1
    for (receipt, payment, amount), worth in zip(links[::-1], worths[::-1], strict=True):
        after[receipt] += amount / amounts[receipt] * (after[payment] + worth)
    return [(*link, before[link[0]] + after[link[0]], steps[link[0]] + 1) for link in links]
