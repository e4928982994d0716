import numpy as np
import pandas as pd
import pytest

import tenseg
from tenseg._episodes import activity_of


def marks(rows, **options):
    return "".join(".x"[mark] for mark in tenseg.round_trips(rows, **options))


def ring(n):
    return ",".join(f"m{i} m{(i + 1) % n} 100" for i in range(n))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        pytest.param("a a 5, a b 5", "x.", id="self-trade"),
        pytest.param("f a 100, a b 100, b a 100, a g 100", ".xx.", id="funded pair"),
        pytest.param("a b 100, b c 95, c a 90.25", "xxx", id="fees"),
        pytest.param("a b 100, b a 94", "..", id="too little comes back"),
        pytest.param("a b 94, b a 100", "..", id="too much comes back"),
        pytest.param("b c 100, a b 100, c a 100", "...", id="out of order"),
        pytest.param("a b 70, a b 30, b a 10, b a 55, b a 35", "xxxxx", id="in parts"),
        pytest.param("a b 70, a z 9, a b 30, b a 100", "x.xx", id="parts among other payments"),
        pytest.param("a b 100, b a 100, b a 40", "xx.", id="a further payment"),
        pytest.param("a b 100, b a 100, z b 7, a y 7, b a 100", "xx...", id="returned twice"),
        pytest.param("a b 100, b a 100, a b 100", "xxx", id="a last half lap"),
        pytest.param("a b 9, b c 9, c d 9, d b 9, b e 9, e a 9", "xxxxxx", id="a lap in a lap"),
        pytest.param("a b 100, z b 97, b c 100, a y 5, c a 100", "x.x.x", id="the nearest amount"),
        pytest.param("a b 0, b a 0, a a 0, a b 1", "....", id="zero"),
        pytest.param("a b 1e-7, b a 1e-7, a b 1", "...", id="dust"),
        pytest.param("a b 1e70, b a 1e70, a b 1", "...", id="impossible"),
        pytest.param("a b -5, b a -5", "xx", id="negative"),
        pytest.param(ring(32), "x" * 32, id="the longest ring"),
        pytest.param(ring(33), "." * 33, id="too long a ring"),
        pytest.param(
            ",".join(f"m{i} m{(i + 1) % 8} {0.955**i}" for i in range(8)), "." * 8, id="worn away"
        ),
        pytest.param("a b 1 k, b a 50 k, a c 2 k", "xx.", id="an item, at any price"),
        pytest.param("a b 1 k, b a 1 j", "..", id="another item"),
        pytest.param("a b nan k, b c 0 k, c a nan k", "xxx", id="an item with no price"),
        pytest.param("a b 1 k, c a 1 k", "xx", id="an item that moves unseen"),
        pytest.param("a b 1 k, c d 1 k, e a 1 k", "...", id="copies of an item"),
        pytest.param("a b 1 k, c d 1 k, e f 1 k, b a 1 k", "x..x", id="one of those copies"),
        pytest.param("a b 1 k, b a 1, a b 1", ".xx", id="items beside amounts"),
    ],
)
def test_which_rows_are_marked(paid, backend, text, expected):
    assert marks(paid(text), backend=backend) == expected


def test_a_lap_must_end_in_time_and_keep_to_its_layer(paid):
    assert marks(paid("a b 5, b c 5, c a 5", hours=360)) == "xxx"
    assert marks(slow := paid("a b 5, b c 5, c a 5", hours=361)) == "..."
    assert marks(slow, within="2month") == "xxx"
    assert marks(paid("a b 5, b a 5", layer=["X", "Y"])) == ".."
    assert marks(paid("a b 5 k, b a 5 k", layer=["X", "Y"])) == ".."


def test_parts_may_be_three_days_apart(paid):
    assert marks(paid("a b 70, a b 30, b a 100", hours=72)) == "xxx"
    assert marks(paid("a b 70, a b 30, b a 100", hours=73)) == "..."


@pytest.mark.parametrize(
    ("text", "n_marked"),
    [
        ("a pool 500, pool a 500," * 2, 0),
        ("a pool 500, pool a 500," * 3, 6),
        ("a b 500, b pool 500, pool a 500," * 3, 9),
        ("a pool 500, pool b 500, b a 500," * 3, 9),
        ("pool pool 500", 0),
        ("pool a 500, a pool 500, pool a 700, a pool 700, pool a 900, a pool 900", 6),
        ("".join(f"pool a {n}, a b {n}, b pool {n}," for n in (500, 700, 900)), 0),
        ("pool a 500, a b 500, b a 500, a pool 500", 2),
        ("a pool 5 k, pool a 6 k", 2),
        ("a pool nan k, pool a nan k", 0),
    ],
)
def test_a_service_takes_three_laps_of_its_customer(paid, with_pool, text, n_marked):
    assert tenseg.round_trips(with_pool(paid(text))).sum() == n_marked


def test_a_trader_is_found_among_any_number_of_deposits(paid, with_pool):
    others = "".join(f"o{i} pool {499 + i / 1000}," for i in range(50))
    rows = with_pool(paid(f"a pool 500, {others} pool a 499," * 3))
    (found,) = tenseg.flows(rows, kind="round trip")
    assert (found.accounts, len(found.rows(rows))) == (("a", "pool"), 6)


def test_a_service_joins_no_leads_and_an_account_does(paid, with_pool):
    loops = [paid(f"{who} pool 500, pool {who} 500," * n) for who, n in (("a", 4), ("b", 3))]
    found = tenseg.flows(with_pool(*loops, paid("b c 9, c b 9", day=12)), kind="round trip")
    assert [e.accounts for e in found] == [("a", "pool"), ("b", "pool", "c")]
    assert "accounts a and pool [service] made 4 laps in 8 transfers" in found[0].summary
    later = tenseg.flows(with_pool(loops[1], paid("b c 9, c b 9", day=42)), kind="round trip")
    assert [e.accounts for e in later] == [("b", "pool"), ("b", "c")]


def test_two_services_can_make_a_round_trip(paid, with_pool):
    bot = with_pool().replace({"pool": "bot"})
    (found,) = tenseg.flows(with_pool(bot, paid("bot pool 500, pool bot 500," * 3)))
    assert "bot [service] and pool [service] made 3 laps" in found.summary


def test_the_sentence_and_the_fields(paid):
    others = paid("y z 900", day=9), paid("y z 588", day=11), paid("a b 7", day=80)
    rows = pd.concat([paid("a b 100, b c 99, c a 98, a b 98, b c 97, c a 96", 6), *others])
    (found,) = tenseg.flows(rows.assign(layer="T"))
    assert found.summary == (
        "Ring: accounts a, b and c made 2 laps in 6 transfers on layer T in the 2 days from "
        "2024-01-11, with a volume of 588, which is 50% of the layer's in that time; the largest "
        "net gain was 2, by b."
    )
    assert (found.kind, found.pattern, found.layers) == ("round trip", "ring", ("T",))
    assert (found.start, found.end, str(found.end_time)) == (1, 3, "2024-01-13 00:00:00")
    assert found.score == pytest.approx(588 / rows.amount.mean())
    assert found.edges.iloc[0].tolist() == ["T", "a", "b", 2, 1, 198, 7]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "a b 1 k, b a 4 k",
            "Back and forth: accounts a and b made 1 lap of 1 item in 2 transfers on 2024-01-11, "
            "with a volume of 5, which is 100% of the ledger's in that time; the largest net gain "
            "was 3, by b.",
        ),
        ("a b 0 k, c a 0 k", "1 lap of 1 item (1 with a change of hands that the data lacks) in 2"),
        ("a a 9, a b 1, b a 1", "Back and forth: accounts a and b made 2 laps"),
        ("a a 1000, y z 1", ">99% of the ledger's in that time; no account had a net gain."),
        ("a b 0 k, b a 0 k, y z 1 j", "on 2024-01-11, with no volume and no gain."),
        (
            "a b nan k, b a nan k, a b nan k, y z nan j",
            "with no prices, which is 75% of the ledger's volume of transfers in that time; the "
            "largest net gain was 1 item, by b.",
        ),
    ],
)
def test_other_sentences(paid, text, words):
    (found,) = tenseg.flows(paid(text))
    assert words in found.summary
    assert found.plot().figure.canvas.draw() is None


@pytest.mark.parametrize(("name", "least"), [("axie", 0.74), ("terraforms", 0.96)])
def test_real_wash_trades(real_data, name, least):
    sales = tenseg.read_transfers(real_data / f"nft/{name}.csv.gz")
    made = set(trades := list(zip(sales.source, sales.target, sales["item"], strict=True)))
    is_flagged = np.array([(b, a, item) in made for a, b, item in trades])
    for side in "source", "target":
        is_flagged |= sales.groupby(["item", side]).time.transform("size").to_numpy() > 2
    listed = pd.concat(found.rows(sales) for found in tenseg.flows(sales))
    assert listed.amount[is_flagged[listed.index]].sum() >= least * sales.amount[is_flagged].sum()


@pytest.mark.filterwarnings("ignore::tenseg.TensegWarning")
@pytest.mark.parametrize("name", ["adex", "centra"])
def test_few_of_a_real_ledgers_rows_are_marked(real_data, name):
    transfers = tenseg.read_transfers(real_data / f"tokens/{name}.csv.gz")
    assert 0.005 < tenseg.round_trips(transfers).mean() <= 0.02


def test_a_hop_between_two_services_joins_no_leads(paid, with_pool):
    loops = [
        paid(f"{a} bot {n}, bot pool {n}, pool {a} {n}," * 3, day=n)
        for a, n in (("a", 20), ("b", 10))
    ]
    found = tenseg.flows(with_pool(with_pool().replace({"pool": "bot"}), *loops))
    assert [e.accounts for e in found] == [("a", "bot", "pool"), ("b", "bot", "pool")]


@pytest.mark.parametrize("day", [10, 18])
def test_each_trader_gets_the_hops_between_a_router_and_its_pool(paid, with_pool, backend, day):
    def loop(who, n, day):
        return paid(
            f"{who} router {n}, router pool {n}, pool router {n}, router {who} {n}," * 5, day=day
        )

    rows = with_pool(
        with_pool().replace({"pool": "router"}), loop("a", 900, 10), loop("b", 500, day)
    )
    found = tenseg.flows(rows, backend=backend)
    assert [e.accounts for e in found] == [("a", "router", "pool"), ("b", "router", "pool")]
    assert all("made 5 laps in 20 transfers" in e.summary for e in found)


def test_copies_of_an_item_are_followed_by_their_amounts(paid):
    sales = "".join(f"shop c{i} 1 k," for i in range(12))
    found = tenseg.flows(
        rows := paid(f"{sales} a b 100 k, z a 1 k, a c 7 k, c a 1 k, a d 30 k, d a 30 k")
    )
    assert marks(rows) == "." * 16 + "xx"
    assert "If they are quantities" in str(found)
    assert "quantities" not in str(tenseg.flows(rows.assign(amount=rows.amount / 2)))


@pytest.mark.parametrize(("amount", "expected"), [(0.99e8, "xx"), (1e8, "..")])
def test_a_million_times_the_senders_upper_decile_is_impossible(paid, amount, expected):
    others = ",".join(f"s{n} z {n}" for n in range(81, 102))
    assert marks(paid(f"a b {amount}, b a {amount}, {others}"))[:2] == expected


@pytest.mark.parametrize(("amount", "expected"), [(1.01, "xx."), (1, "...")])
def test_a_millionth_of_the_upper_decile_is_dust(paid, amount, expected):
    assert marks(paid(f"a b {amount}, b a {amount}, y z 1e6")) == expected


@pytest.mark.parametrize(("n_later", "n_marked"), [(31, 3), (32, 0)])
def test_a_hop_passes_on_one_of_the_last_32_receipts(paid, backend, n_later, n_marked):
    later = "".join(f"o{i} b 7," for i in range(n_later))
    rows = paid(f"a b 100, {later} b c 100, c a 100")
    assert marks(rows, backend=backend).count("x") == n_marked


@pytest.mark.parametrize(("last", "expected"), [(75, "x" * 7), (74.9, "." * 7)])
def test_three_quarters_of_the_stake_must_come_back(paid, backend, last, expected):
    amounts = 100, 95, 91, 87, 83, 78.9, last
    text = ",".join(f"m{i} m{(i + 1) % 7} {amount}" for i, amount in enumerate(amounts))
    assert marks(paid(text), backend=backend) == expected


def test_a_lap_within_a_lap_counts_too(paid, backend):
    (found,) = tenseg.flows(paid("a b 9, b c 9, c d 9, d b 9, b e 9, e a 9"), backend=backend)
    assert "made 2 laps in 6 transfers" in found.summary


@pytest.mark.parametrize(
    ("n_stray", "n_onward", "is_lap"), [(9, 0, True), (10, 0, False), (10, 3, True), (11, 3, False)]
)
def test_an_item_has_copies_from_ten_stray_moves_and_over_two_thirds(
    paid, n_stray, n_onward, is_lap
):
    """The price doubles, so the pair is a lap only if the item is followed, and not the amount."""
    onward = "".join(f"m{i} m{i + 1} 1 k," for i in range(n_onward + 1))
    stray = "".join(f"shop c{i} 1 k," for i in range(n_stray - 1))
    assert marks(paid(f"{onward} {stray} a b 5 k, b a 10 k")).endswith("xx") == is_lap


def test_a_flows_activity_is_its_own_rows_and_those_on_its_edges_at_other_times(paid):
    rows = pd.concat([paid("a b 3", day=0), paid("a b 50, b a 49, b a 7"), paid("b a 2", day=11)])
    activity = activity_of(tenseg.flows(rows)[0])
    assert (activity.periods.tolist(), activity.values.tolist()) == ([0, 10, 11], [3, 99, 2])
    assert activity.quantity == "amount per day"


def test_of_two_that_tie_the_earlier_comes_first(paid):
    rows = paid("y z 5, a b 5, z y 5, b a 5", layer=list("TSTS"))
    assert [e.layers for e in tenseg.flows(rows)] == [("T",), ("S",)]
    assert [e.layers for e in tenseg.flows(rows, limit=1)] == [("T",)]
