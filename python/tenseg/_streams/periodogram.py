"""Haar periodograms and cross-periodograms of the time factors."""

from collections.abc import Sequence

import numpy as np

from tenseg._base.runs import bounded_runs
from tenseg._base.threads import map_in_order
from tenseg._base.types import Floats
from tenseg._tensor.dense import LARGE

#: A difference this small, relative to its terms, is rounding. Scaling a stream to unit size
#: would otherwise turn it into a signal.
_ROUNDING = 1e-11


def n_streams(n_components: int, n_scales: int = 1) -> int:
    return n_scales * n_components * (n_components + 1) // 2


def haar_coefficients(factors: Floats, scale: int) -> Floats:
    """The ``n_times − 2^scale + 1`` undecimated coefficients that need no padding or wrapping."""
    import pywt

    wavelet = pywt.Wavelet("haar")
    values = factors
    for level in range(scale):
        first, second = wavelet.rec_hi if level == scale - 1 else wavelet.rec_lo
        values = _combine(first * values[: -(2**level)], second * values[2**level :])
    return values


def periodograms(factors: Floats, scales: Sequence[int] = (1,)) -> Floats:
    """Times × streams, each with a root mean square of 1, or zero throughout.

    For each scale and each pair i ≤ k of columns, the stream is ``|w_i|`` if i = k and otherwise
    ``|w_i − g·w_k|``, where g is the sign of the columns' correlation. Finer scales lose their
    first rows, so that all are as long as the coarsest.
    """
    factors = factors / (np.abs(factors).max() or 1.0)
    n = len(factors) - 2 ** max(scales) + 1
    centred = factors - factors.mean(axis=0)
    centred /= np.where(centred.any(axis=0), np.abs(centred).max(axis=0), 1.0)
    products = centred.T @ centred
    sizes = np.sqrt(np.diag(products))
    # HOSVD's columns are uncorrelated but for rounding, which gives the authors' code one sign or
    # the other. A sign of zero would lose the pair's stream.
    signs = np.where(products < -1e-8 * np.outer(sizes, sizes), -1.0, 1.0)
    np.fill_diagonal(signs, 0)
    first, second = np.triu_indices(factors.shape[1])

    coefficients = [haar_coefficients(factors, scale)[-n:] for scale in scales]
    streams = np.empty((n, len(scales) * len(first)))

    def fill(rows: slice) -> Floats:
        """Returns the streams' norms over these rows, while they are still in the cache."""
        for part, each in zip(np.hsplit(streams[rows], len(scales)), coefficients, strict=True):
            other = each[rows].take(second, axis=1)
            other *= -signs[first, second]
            np.abs(_combine(each[rows].take(first, axis=1), other), out=part)
        return _norms(streams[rows])

    runs = bounded_runs(*streams.shape)
    apply = map_in_order if streams.size >= LARGE else map
    sizes = _norms(np.array(list(apply(fill, runs)))) / np.sqrt(n)
    sizes[sizes == 0] = 1
    list(apply(lambda rows: np.divide(streams[rows], sizes, out=streams[rows]), runs))
    return streams


def _norms(columns: Floats) -> Floats:
    """The Euclidean norm of each non-negative column, even if its squares would underflow."""
    norms = np.sqrt(np.einsum("ij,ij->j", columns, columns))
    if (is_tiny := norms < 1e-100).any():
        norms[is_tiny] = np.linalg.norm(columns[:, is_tiny] * 2.0**600, axis=0) / 2.0**600
    return norms


def _combine(first: Floats, second: Floats) -> Floats:
    total = first + second
    total[np.abs(total) <= _ROUNDING * np.abs(first)] = 0
    return total
