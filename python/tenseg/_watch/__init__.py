"""``tenseg watch``: following a growing export with a monitor.

Start reading at `watcher`, which joins these stages and saves their state in one file:

1. `follow` (a file and its rotated copies) or `standard_input` yields the new lines, each batch
   with the `position` after it. `follow` says in a paragraph how; it lists files with `folder`, and
   keeps its place with `bookmarks`. Both decode with `whole_lines`.
2. `line_parser` turns lines into events, by one of the `line_layouts`.
3. `open_periods` collects the events, and decides when a period is closed.
4. `tenseg._monitor.updates` tests each closed period.

Throughout, ``notify`` is a function that shows a message to the user.
"""
