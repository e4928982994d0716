"""The former name of `standard_input`, until the command line imports that."""

from tenseg._watch.standard_input import stream_batches

__all__ = ["stream_batches"]
