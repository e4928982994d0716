"""The report: one HTML page, which fetches nothing and reads whole without its one script.

The templates lay out a record and its case. The modules here give them the geometry of each
picture, which the templates draw as SVG. So the pictures' text is the page's own, and no state is
shared between two reports.
"""

from __future__ import annotations

import base64
import hashlib
import re
from functools import cache
from urllib.parse import quote

import jinja2

from tenseg._base.display import (
    counted,
    label_text,
    number_text,
    p_value_text,
    percentage,
    printable,
    share_text,
)
from tenseg._base.words import capitalised
from tenseg._case.model import SPARK_HEIGHT, Case
from tenseg._report.page import charts, diagrams, matrices, networks
from tenseg._report.page.accounts import Accounts
from tenseg._report.page.contents import Contents
from tenseg._report.style import COLOURS, KIND_COLOURS, spaced
from tenseg._result.record import Record

_DATE = re.compile(r"(\d{4}-\d\d-\d\d(?: \d\d:\d\d:\d\d)?)")


def render(record: Record, case: Case) -> str:
    environment = _environment()
    assert environment.loader
    script, style = (
        environment.loader.get_source(environment, name)[0] for name in ("page.js", "page.css")
    )
    contents = Contents(record, case)
    return environment.get_template("page.html").render(
        record=record,
        case=case,
        page=contents,
        accounts=Accounts(record, case),
        style=style,
        script=script,
        # The browser runs no script but this one.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "text": printable,
        "label": label_text,
        "number": number_text,
        "count": "{:,.0f}".format,
        "counted": counted,
        "capitalised": capitalised,
        "share": share_text,
        "percentage": percentage,
        "p_value": p_value_text,
        "around_dates": _DATE.split,
        "data_url": _csv_url,
    }
    environment.globals |= {
        "charts": charts,
        "diagrams": diagrams,
        "matrices": matrices,
        "networks": networks,
        "spaced": spaced,
        "COLOURS": COLOURS,
        "KIND_COLOURS": KIND_COLOURS,
        "SPARK_HEIGHT": SPARK_HEIGHT,
    }
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def _csv_url(text: str) -> str:
    """A link to it downloads with scripts off too."""
    return "data:text/csv;charset=utf-8," + quote(text, ",:+", errors="backslashreplace")
