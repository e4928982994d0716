"""Reading one column of dates, amounts or labels in bulk, with no knowledge of files."""
