"""What a search found, who was behind it, and how that is saved.

Start at `record`. An `explanation` of a change ranks the entries and edges (`attribution`, by
`scores`), and then writes a summary (`wording`, by `importance`). `overview` and `sketch` keep what
the plots need, and `result_file` saves all of these.
"""
