"""Haar periodograms and cross-periodograms of the time factors."""

from collections.abc import Sequence

import numpy as np

from tenseg._base.types import Floats

#: A difference this small, relative to its terms, is rounding. Scaling a stream to unit size
#: would otherwise turn it into a signal.
_ROUNDING = 1e-11

#: Times computed at once, so that a long series stays in the processor's cache.
_RUN = 2048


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

    streams = np.empty((n, len(scales) * len(first)))
    for part, scale in zip(np.split(streams, len(scales), axis=1), scales, strict=True):
        coefficients = haar_coefficients(factors, scale)[-n:]
        for start in range(0, n, _RUN):
            run = coefficients[start : start + _RUN]
            other = -signs[first, second] * run[:, second]
            part[start : start + _RUN] = np.abs(_combine(run[:, first], other))
    streams /= np.maximum(streams.max(axis=0), np.finfo(float).tiny)
    size = np.sqrt(np.einsum("ij,ij->j", streams, streams) / n)
    streams /= np.where(size > 0, size, 1.0)
    return streams


def _combine(first: Floats, second: Floats) -> Floats:
    total = first + second
    total[np.abs(total) <= _ROUNDING * np.abs(first)] = 0
    return total
