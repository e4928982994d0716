"""The article's search. `cusum` is the NumPy twin of ``rust/src/published``."""
