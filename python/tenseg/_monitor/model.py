"""The former name of `component_model`, until `state_file` imports that."""

from tenseg._monitor.component_model import ComponentModel as Model

__all__ = ["Model"]
