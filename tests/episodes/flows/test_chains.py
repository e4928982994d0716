import pandas as pd
import pytest

import tenseg


def chains(*frames, **options):
    return tenseg.flows(pd.concat(frames, ignore_index=True), kind="chain", **options)


def line(name, n, amount=100):
    return ",".join(f"{name}{i} {name}{i + 1} {amount}" for i in range(n + 1))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        pytest.param("s a 100, a b 99, b t 98", ["ab"], id="a line"),
        pytest.param("s a 100, a t 100", [], id="one relay"),
        pytest.param("b t 100, a b 100, s a 100", [], id="out of order"),
        pytest.param("s a 100, a b 50, b c 50, c t 50", ["abc"], id="half is passed on"),
        pytest.param("s a 100, a b 49, b c 49, c t 49", ["bc"], id="most is kept"),
        pytest.param("s a 9, a b 4, a c 5, b d 4, c d 5, d t 9", ["abcd"], id="split and merge"),
        pytest.param("s a 5, s b 5, a t 5, b u 5", ["ab"], id="one origin"),
        pytest.param("r a 5, s b 5, a t 5, b t 5", ["ab"], id="one destination"),
        pytest.param("z a 9000, s a 100, a b 100, b t 100", ["ab"], id="a rich mule"),
        pytest.param("a b 5, b c 5, c a 5, a b 5, b c 5, c a 5", [], id="a round trip"),
        pytest.param("s a 5, a b 5, b a 5, a c 5, c t 5", ["ac"], id="past a round trip"),
        pytest.param("s a 5 k, a b 5 k, b t 5 k", [], id="sales"),
        pytest.param("s a 0, a b 0, b t 0, y z 1", [], id="zero"),
    ],
)
def test_which_accounts_make_a_chain(paid, backend, text, expected):
    assert ["".join(e.accounts) for e in chains(paid(text), backend=backend)] == expected


def test_the_sentence_and_the_fields(paid):
    rows = paid("s a 1000, a b 600, a c 400, b d 600, c d 400, d t 700, d u 290", layer="T")
    (found,) = chains(rows)
    assert found.summary == (
        "Chain: an amount of 1,000 passed through accounts a, b, c and d, up to 3 deep, on layer T "
        "in 6 hours from 2024-01-11; it came from s, and went to t (70%) and u (29%). Its own "
        "accounts kept 1% of it."
    )
    assert (found.kind, found.pattern, len(found.edges)) == ("chain", "branching", 7)
    pd.testing.assert_frame_equal(found.rows(rows), rows)
    assert found.plot().figure.canvas.draw() is None


def test_a_last_payment_counts_only_for_the_money_that_was_traced(paid):
    (found,) = chains(paid("s a 10, a b 10, b t 5000", hours=0))
    assert found.summary == (
        "Chain: an amount of 10 passed through accounts a and b, up to 2 deep, at 2024-01-11; it "
        "came from s, and went to t."
    )
    assert (found.pattern, found.score) == ("line", 2)


@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("s a 1000, a b 999, b t 998", "from s, and went to t."),
        ("s a 100, a b 98, b t 96", "from s, and went to t (96%). Its own accounts kept 4% of it."),
        (
            "s a 100, a b 110, b t 110",
            "from s (91%), and went to t. Its own accounts added 9% of it.",
        ),
    ],
)
def test_a_chains_own_accounts_are_no_origin_or_destination(paid, text, end):
    (found,) = chains(paid(text))
    assert found.summary.endswith(end)


def test_the_score_is_the_depth_and_a_wait_of_three_days_halves_it(paid):
    quick, slow = paid(line("q", 4), hours=0), paid(line("s", 6), hours=72)
    assert [(e.accounts[0], e.score) for e in chains(slow, quick)] == [("q1", 4), ("s1", 3)]


def test_a_deep_chain_with_many_short_branches_beats_its_mean_depth(paid):
    branches = ",".join(f"d0 b{i} 100, b{i} t{i} 100" for i in range(21))
    (found,) = chains(paid(f"{line('d', 7)}, {branches}", hours=0))
    assert found.score == pytest.approx(2.5 + (7 - 2.5) / 6)


def test_money_is_followed_only_within_its_time(paid):
    assert len(chains(paid(line("m", 2), hours=720))) == 1
    assert len(chains(paid(line("m", 2), hours=721))) == 0
    assert len(chains(paid(line("m", 2), hours=721), within="31D")) == 1


def test_an_accounts_other_times_stay_out_of_a_chain(paid):
    found = chains(paid("s a 5, a b 5, b c 5, c t 5"), paid("r x 9, x b 9, b u 9", day=20))
    assert [e.accounts for e in found] == [("a", "b", "c"), ("x", "b")]


def test_services_and_deposit_addresses_end_chains_and_join_none(paid, with_pool):
    text = "s a 90, a b 90, r x 60, x y 60, y z 60, b d 90, z d 60, d pool 150, pool w 150, w v 150"
    found = tenseg.flows(rows := with_pool(paid(text)), kind="chain")
    assert [e.accounts for e in found] == [("x", "y", "z", "d"), ("a", "b", "d")]
    assert "an amount of 60 passed through accounts x, y, z and d [deposit address]" in str(found)
    assert all(e.summary.endswith("went to pool [service].") for e in found)
    assert found[1].rows(rows).target.tolist() == ["a", "b", "d", "pool"]


@pytest.mark.parametrize("amount", [0, 1e-9, 1e-2, 1e30, 2.0**256])
def test_junk_decides_no_ranking(paid, with_pool, amount):
    real = paid(line("m", 3)), paid("a b 50, b a 50")
    junk = paid(line("j", 60, amount), day=20), paid(f"m1 k {amount}, k m1 {amount}," * 200, day=30)
    found = tenseg.flows(with_pool(*real, *junk), limit=1)
    assert [e.accounts for e in found] == [("a", "b"), ("m1", "m2", "m3")]


def test_dust_makes_no_mule_a_service(paid, with_pool):
    dust = with_pool().replace({"pool": "m2"}).assign(amount=1e-9)
    (found,) = chains(with_pool(dust, paid(line("m", 3))))
    assert found.accounts == ("m1", "m2", "m3")


@pytest.mark.parametrize("case", ["atomic", "lifi", "xscam"])
def test_a_real_theft(real_data, case):
    mules = pd.read_csv(real_data / "laundering/mules.csv").query("case == @case").account
    found = tenseg.flows(real_data / f"laundering/{case}.csv.gz", kind="chain")
    assert mules.isin([account for e in found for account in e.accounts]).mean() > 0.8


def test_a_line_that_forks_at_its_end_is_branching(paid):
    assert chains(paid("s a 9, a b 9, b t 4, b u 5"))[0].pattern == "branching"


def test_a_trifle_sent_to_two_chains_does_not_join_them(paid):
    text = "s a 900, r x 900, z a 0.01, z x 0.01, a b 901, x y 901, b t 900, y u 900"
    assert sorted(e.accounts for e in chains(paid(text))) == [("a", "b"), ("x", "y")]


@pytest.mark.parametrize("scale", [1e-12, 1e30])
def test_one_senders_spam_hides_nothing_however_varied(paid, with_pool, scale):
    spam = paid(",".join(f"z u{i} {scale * (1 + i)}" for i in range(4000)), hours=0.1)
    assert [e.accounts for e in chains(with_pool(spam, paid(line("m", 2))))] == [("m1", "m2")]


def test_one_impossible_amount_beside_one_real_one(paid):
    assert len(chains(paid(f"{line('m', 2)}, y z 1e30"))) == 1


def test_no_chain_runs_through_a_service(paid, with_pool):
    (found,) = chains(with_pool(paid("s a 90, a b 90, b z 9, b pool 81, pool w 81")))
    assert found.accounts == ("a", "b")


def test_money_that_goes_to_and_fro_is_no_deeper_than_its_relays_are_many(paid):
    (found,) = chains(paid("s a 100, a b 90, b a 80, a b 70, b a 60, a t 50", hours=0))
    assert (found.accounts, found.score) == (("a", "b"), 2)
    assert "up to 2 deep" in found.summary


def test_small_branches_weigh_little_in_a_chains_mean_depth(paid):
    """The median amount is 100, so a link of 1 is a tenth of a step, and has a tenth the weight."""
    branches = ",".join(f"d0 b{i} 1, b{i} t{i} 1" for i in range(10))
    (found,) = chains(paid(f"{line('d', 4)}, {branches}, y z 900", hours=0))
    mean = (4 * 4 + 0.1) / (4 + 1)
    assert found.score == pytest.approx(mean + (4 - mean) / 6)


def test_a_sentence_names_two_ends_and_counts_the_rest(paid):
    text = ",".join(f"s{i} m0 10" for i in range(200))
    last = "m4 t 1000, m4 u 600, m4 v 399, m4 w 1"
    (found,) = chains(paid(f"{text}, {line('m', 3, 2000)}, {last}", hours=0))
    assert found.summary == (
        "Chain: an amount of 2,000 passed through 5 accounts (first m0), up to 5 deep, at "
        "2024-01-11; it came from 200 accounts, and went to t (50%), u (30%) and 2 others."
    )


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        (1, "1 second"),
        (119, "119 seconds"),
        (120, "2 minutes"),
        (7194, "119.9 minutes"),
        (9000, "2.5 hours"),
        (172_800, "2 days"),
    ],
)
def test_the_time_that_a_chain_took_is_in_a_unit_that_it_has_two_of(paid, seconds, words):
    rows = paid(line("m", 2), hours=0)
    rows.loc[2, "time"] += pd.Timedelta(seconds=seconds)
    assert f" in {words} from 2024-01-11;" in chains(rows)[0].summary
