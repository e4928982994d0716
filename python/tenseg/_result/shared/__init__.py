"""Helpers of several parts of a result: names and numbers in sentences, and columns' units."""
