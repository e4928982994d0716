"""The calibrated search. A module named like one in ``rust/src/calibrated`` is its NumPy twin."""
