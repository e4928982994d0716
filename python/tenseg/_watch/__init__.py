"""Following a growing export with a monitor."""
