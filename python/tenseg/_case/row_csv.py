"""Transfers as CSV, for the report's downloads and for the commands."""

from typing import Any

from tenseg._base.display import spreadsheet_safe


def rows_as_csv(rows: Any) -> str:
    texts = [name for name in rows if rows.dtypes[name].kind not in "iufM"]
    safe = {name: rows[name].astype(object).map(spreadsheet_safe) for name in texts}
    header = [spreadsheet_safe(str(name)) for name in rows]
    return rows.assign(**safe).to_csv(index=False, header=header, lineterminator="\n")
