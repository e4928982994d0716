"""``python -m tenseg``."""

from tenseg._cli import main

main()
