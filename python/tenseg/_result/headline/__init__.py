"""What the *headline* series show besides changes. They are the total, and a matrix's columns.

`series` reads them. `extremes` finds their brief extreme values, and `spikes` says how high each
was and who made it. If there is no change, `wandering` notes a series that drifts.
"""
