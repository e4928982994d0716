"""An investigation in Chromium. Every test also fails at a console message, or at any request."""

import csv
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import tenseg


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium")):
        pytest.skip("Chromium is not installed; .ci/run installs it")
    with sync_playwright() as playwright:
        flags = ["--host-resolver-rules=MAP * ~NOTFOUND"]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def faults():
    found = []
    yield found
    assert found == []


@pytest.fixture
def visit(browser, folder, faults):
    contexts = []

    def open_page(path=folder / "r.html", width=1280, **options):
        contexts.append(browser.new_context(viewport={"width": width, "height": 800}, **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(15_000)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda own: own.url == path.as_uri() or faults.append(own.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    for context in contexts:
        context.close()


def numbers(path):
    return np.array(path.replace("M", " ").replace("H", " ").split(), float)


def column(page, number):
    return page.locator(f"#layers tbody td:nth-child({number})").all_inner_texts()


def download(page, lead):
    with page.expect_download() as event:
        page.locator(f"#{lead} a[download]").click()
    with open(event.value.path(), newline="", encoding="utf-8") as file:
        return event.value.suggested_filename, list(csv.DictReader(file))


def test_the_first_screen_has_the_timeline_the_findings_and_a_table_that_sorts(visit, ledger):
    page = visit()
    for part in "#timeline", "#strongest", "#layers":
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= 800, part
    chart, spike = (page.locator(f"#timeline {own}").first for own in (".chart", ".spike"))
    left, width = (chart.evaluate(f"e => e.{own}") for own in ("getScreenCTM().e", "clientWidth"))
    assert "60.0%" in [own.get_attribute("x1") for own in chart.locator("line.change").all()]
    box = spike.bounding_box()
    assert (box["x"] + box["width"] / 2 - left) / width == pytest.approx(0.205, abs=0.005)
    kinds = {own.rsplit("-", 1)[0] for own in page.locator("#strongest .id").all_inner_texts()}
    assert kinds == {"change", "spike", "round-trip", "chain", "group", "burst", "BBB-rise"}

    assert page.locator("#layers tbody svg").count() == 3
    page.get_by_role("button", name="Transfers").click()
    counts = ledger["Token"].value_counts()
    assert (column(page, 1), column(page, 2)) == ([*counts.index], [f"{n:,}" for n in counts])
    page.keyboard.press("Enter")
    assert column(page, 1) == [*counts.index[::-1]]
    page.get_by_role("button", name="Volume in round trips").click()
    share = 120_000 / ledger["Amount"][ledger["Token"] == "AAA"].sum()
    assert (column(page, 1)[0], column(page, 5)[0]) == ("AAA", f"{share:.1%}")
    page.get_by_role("link", name="rise 2024-03-01").click()
    assert "Transfers rose from" in page.locator("article:target").inner_text()


def test_a_change_is_plotted_with_the_levels_of_its_sentence(visit, ledger):
    change = visit().locator("#changes article", has_text="layer BBB rose")
    figure = change.locator("figure", has_text="layer BBB")
    assert figure.is_visible()
    days = ledger["DateTime (UTC)"][ledger["Token"] == "BBB"].dt.day_of_year - 1
    daily = np.bincount(days)[32:88]
    heights = 1 - numbers(figure.locator("path.line").get_attribute("d"))[1::2] / 100
    np.testing.assert_allclose(heights * daily.max(), daily, atol=0.05)
    before, after = np.median(daily[21:28]), np.median(daily[28:35])
    assert f"rose from {before:g} to {after:g} per day" in change.inner_text()
    marks = numbers(figure.locator("path.marks").get_attribute("d")).reshape(2, 3)
    np.testing.assert_allclose(marks[:, [0, 2]] * 0.56, [[21, 28], [28, 35]], atol=0.01)
    np.testing.assert_allclose((1 - marks[:, 1] / 100) * daily.max(), [before, after], atol=0.05)


def test_a_change_of_correlation_is_plotted_as_matrices(visit, tmp_path):
    X = np.random.default_rng(0).normal(size=(300, 4))
    X[150:, 3] = 0.3 * X[150:, 3] - 0.95 * X[150:, 1]
    tenseg.detect(pd.DataFrame(X, columns=list("abcd"))).report(tmp_path / "r.html")
    before, after = visit(tmp_path / "r.html").locator("#change-0 .matrices svg").all()
    darkest = 'path[fill="#2166ac"][opacity="1.0"]'
    assert before.locator(darkest).count() == 0
    cells = [after.locator(own).get_attribute("d") for own in (darkest, ".changed")]
    assert cells == ["M3 1h1v1h-1zM1 3h1v1h-1z"] * 2


def test_a_lead_shows_its_graph_gains_funders_and_services(visit, address):
    page = visit()
    ring = page.locator("#round-trip-0")
    assert ring.locator(".graph .box").count() == ring.locator(".graph .arrow").count() == 3
    assert ring.locator(".graph .weight").all_text_contents() == ["40k"] * 3
    assert "120,000 moved in 120 transfers, and no account gained or lost any" in ring.inner_text()
    funders, destinations = ring.locator("div:has(> h4)").all_inner_texts()
    assert all(own in funders for own in (address("funder"), "The Funder", "2024-01-26", "1,000"))
    assert all(own in destinations for own in (address("exchange"), "service", "990"))

    boxes = page.locator("#chain-0 .graph .box").all()
    lefts = [box.bounding_box()["x"] for box in boxes]
    assert lefts == sorted(set(lefts))
    assert address("thief") in boxes[0].text_content()
    assert "5 accountsin 5 steps" in boxes[3].text_content()
    assert ("Big Exchange" in boxes[-1].text_content(), boxes[-1].get_attribute("class")) == (
        True,
        "box service",
    )
    spam = page.locator("#bursts article", has=page.locator(".said", has_text="70 accounts"))
    page.goto(f"{page.url}#{spam.get_attribute('id')}")
    spam.get_by_text("Nothing moved").wait_for()


@pytest.mark.parametrize("scripts", [True, False])
def test_a_leads_rows_are_read_and_downloaded(visit, ledger, address, scripts):
    page = visit(java_script_enabled=scripts)
    ring = [address(f"ring {i}") for i in range(3)]
    rows = ledger[ledger["From"].isin(ring) & ledger["To"].isin(ring)]
    page.locator("#round-trip-0").get_by_text("The first 25 of its 120 rows").click()
    links = page.locator("#round-trip-0 .rows a")
    assert links.all_inner_texts() == [*rows["Transaction Hash"][:25]]
    assert links.first.get_attribute("href") == f"https://scan.example/tx/{rows.iloc[0, 0]}"
    name, saved = download(page, "round-trip-0")
    assert name == "round-trip-0.csv"
    fields = [[own[name] for name in ("transaction", "source", "target")] for own in saved]
    assert fields == rows[["Transaction Hash", "From", "To"]].to_numpy().tolist()


def test_capped_rows_come_with_the_command_for_all(visit, folder, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("tenseg._case.dossiers._MOST_CSV", 50_000)
    monkeypatch.chdir(folder)
    cli(
        "detect",
        "t.csv",
        "--end",
        "2024-02-02",
        "--only",
        "AAA,CCC",
        "--report",
        tmp_path / "r.html",
    )
    page = visit(tmp_path / "r.html")
    for lead in "round-trip-0", "group-0":
        name, first = download(page, lead)
        assert name == f"{lead}-first-{len(first)}.csv"
        words = page.locator(f"#{lead} .take").inner_text()
        assert f"the first {len(first)} of 93 rows as CSV The download is capped" in words
        command = shlex.split(page.locator(f"#{lead} .take code").inner_text())
        whole = list(csv.DictReader(cli(*command[1:])[1].splitlines()))
        assert (len(whole), whole[: len(first)]) == (93, first)


def test_an_account_is_followed_from_the_keyboard(visit, address):
    page = visit(permissions=["clipboard-read", "clipboard-write"])
    account = address("ring 1")
    for query in account.upper(), f"{account[:8]}…{account[-6:]}", "second hand":
        page.keyboard.press("/")
        page.keyboard.insert_text(query)
        assert page.locator("#matches .card h3").all_inner_texts() == [f"{account} Second Hand"]
        assert {"round-trip-0", "group-0"} <= {*page.locator("#matches .id").all_inner_texts()}
        assert "chain-0" not in page.locator("#matches").inner_text()
        page.keyboard.press("Enter")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Copied").wait_for()
    assert page.evaluate("navigator.clipboard.readText()") == account
    link = page.locator("#matches").get_by_role("link", name="Open in the explorer")
    assert link.get_attribute("href") == f"https://scan.example/address/{account}"
    page.locator("#search").fill("0xnothing")
    assert "Nothing in this report" in page.locator("#matches").inner_text()

    page.locator("#group-0").get_by_role("button", name=address("funder")).press("Enter")
    assert "It funded round-trip-0" in page.locator("dialog").inner_text()
    page.locator("dialog").get_by_role("link", name="round-trip-0").press("Enter")
    assert not page.locator("dialog").is_visible()
    for keys in [], ["/", "0", "Escape"]:
        for key in keys:
            page.keyboard.press(key)
        assert 0 <= page.locator("#round-trip-0").bounding_box()["y"] < 100


def test_a_search_finds_an_identifier_and_a_hash_beyond_the_listed_rows(visit, ledger, address):
    page = visit()
    last = ledger["Transaction Hash"][ledger["From"] == address("ring 2")].iloc[-1]
    assert last not in page.locator("main").text_content()
    for query, found in (last, ["round-trip-0", "group-0"]), ("GROUP-0", ["group-0"]):
        page.locator("#search").fill(query)
        assert page.locator("#matches .id").all_inner_texts()[:2] == found
    assert "“Second Hand”" in page.locator("#matches").inner_text()


@pytest.mark.usefixtures("few_leads")
def test_long_names_push_no_hash_off_the_paper_and_stay_in_their_boxes(visit, ledger, tmp_path):
    names = dict.fromkeys(ledger["From"], "W" * 60)
    result = tenseg.detect(tenseg.read_events(ledger))
    result.report(tmp_path / "r.html", transfers=ledger, names=names)
    page = visit(tmp_path / "r.html", width=718)  # A4, within its margins.
    page.emulate_media(media="print")
    for part, most in (".rows td:last-child", 718), (".second", None):
        box = page.locator(f"#round-trip-0 {part}").first.bounding_box()
        assert box["x"] + box["width"] <= most if most else box["width"] < 118


def test_the_headings_of_the_table_of_tokens_stay_in_their_columns(visit):
    page, spill = visit(), "cells => cells.map(own => own.scrollWidth - own.clientWidth)"
    for width in 360, 600, 900, 1000, 1280:
        page.set_viewport_size({"width": width, "height": 800})
        assert page.locator("#layers th").evaluate_all(spill) == [0] * 5, width


def test_the_page_reads_on_a_phone_in_print_and_with_scripts_off(visit, address):
    page = visit(width=360)
    page.locator("#search").fill(address("mule 3"))
    assert page.locator("#matches time").first.inner_text() == "2024-02-15"
    page.evaluate("document.querySelectorAll('details').forEach(own => own.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    lines = "[...document.querySelectorAll('time')].map(own => own.getClientRects().length)"
    assert max(page.evaluate(lines)) == 1
    hidden = "own => own.parentElement.scrollWidth - own.parentElement.clientWidth"
    assert page.locator("#round-trip-0 .balance").evaluate(hidden) == 0
    assert page.locator("#chain-0 .said time").inner_text() == "2024-02-15"

    page = visit(java_script_enabled=False)
    assert not page.locator("#search").is_visible()
    assert page.locator("#round-trip-0 .balance").get_by_text(address("ring 2")).is_visible()
    assert not page.locator("#burst-1 .graph").is_visible()
    page.emulate_media(media="print")
    assert page.locator("#burst-1 .graph").bounding_box()["height"] > 50
    assert page.locator("#burst-1").bounding_box()["height"] > 300
    assert not page.locator("nav").is_visible()


@pytest.mark.usefixtures("few_leads")
def test_users_text_stays_text_in_the_script_the_links_and_the_downloads(
    visit, ledger, address, tmp_path
):
    account, tag = '</script><img src=x onerror="alert(1)">/../?#\u202e', "<b id=bold>;=2+2"
    rows = ledger.replace({address("ring 0"): account, address("ring 2"): "a;=2+2", "AAA": tag})
    rows["Transaction Hash"] = '"><i id=bold>' + rows["Transaction Hash"]
    result = tenseg.detect(tenseg.read_events(rows))
    options = {"names": {account: tag}, "explorer": "https://scan.example/'><b"}
    result.report(tmp_path / "r.html", transfers=rows, **options)
    page = visit(tmp_path / "r.html")
    page.locator("#search").fill("onerror")
    shown = account.replace("\u202e", r"\u202e")
    assert page.locator("#matches .card h3").inner_text() == f"{shown} {tag}"
    link = page.locator("#matches a.button").get_attribute("href")
    assert link.endswith(
        "/address/%3C%2Fscript%3E%3Cimg%20src%3Dx%20onerror%3D%22alert%281%29%22%3E%2F..%2F%3F%23%E2%80%AE"
    )
    assert page.locator("#bold, img").count() == 0
    starts = {
        own[:5]
        for own in page.eval_on_selector_all("a", "all => all.map(a => a.getAttribute('href'))")
    }
    assert {own for own in starts if own[0] != "#"} == {"https", "data:"}
    saved = download(page, "round-trip-0")[1]
    assert {own["source"] for own in saved} == {shown, address("ring 1"), "a;'=2+2"}
    assert saved[0]["layer"] == "<b id=bold>;'=2+2"


def test_a_script_or_a_fetch_that_got_in_is_blocked_and_noticed(visit, folder, tmp_path, faults):
    extra = "<script>document.title = 'ran'</script><img src=beside.png>"
    (tmp_path / "r.html").write_text((folder / "r.html").read_text("utf-8") + extra, "utf-8")
    assert visit(tmp_path / "r.html").title() != "ran"
    assert sum("Content Security Policy" in own for own in faults) == 2
    faults.clear()
