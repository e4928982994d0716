"""Giving a part's columns their roles, by their names and their first values.

Start at `choice`. `known_exports` has the names, and there is a file for each hard choice.
"""
