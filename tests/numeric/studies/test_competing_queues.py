from fractions import Fraction

import numpy as np
import pytest
from paths import CASES

from hedgepoint import InputError, load
from numeric.studies.competing_queues import queue


def to_first(first, second, rates, rule):
    """The share of arrivals that join queue 1, straight from Appendix A."""
    weights = [1 / Fraction(str(rate)) for rate in rates] if rule == "wait" else (1, 1)
    gap = second * weights[1] - first * weights[0]
    return 0.5 if gap == 0 else float(gap > 0)


def reduced(arrival, rates, rule, sizes):
    """Both defection functions by state reduction, which never subtracts and so loses no digits."""
    share = np.array([[to_first(i, j, rates, rule) for j in range(sizes[1])] for i in range(sizes[0])])
    flows = np.zeros(sizes + sizes)
    for i, j in np.ndindex(sizes):
        flows[i, j, min(i + 1, sizes[0] - 1), j] += arrival * share[i, j]
        flows[i, j, i, min(j + 1, sizes[1] - 1)] += arrival * (1 - share[i, j])
        flows[i, j, max(i - 1, 0), j] += rates[0]
        flows[i, j, i, max(j - 1, 0)] += rates[1]
    flows = flows.reshape(share.size, share.size)
    for k in range(share.size - 1, 0, -1):
        near = slice(max(k - sizes[1], 0), k)
        flows[near, k] /= flows[k, near].sum()
        flows[near, near] += np.outer(flows[near, k], flows[k, near])
    weight = np.ones(share.size)
    for k in range(1, share.size):
        weight[k] = weight[:k] @ flows[:k, k]
    weight = weight.reshape(sizes)
    return np.average(1 - share[:16], 1, weight[:16]), np.average(share[:, :16], 0, weight[:, :16])


@pytest.mark.parametrize("rule", ["length", "wait"])
def test_a_simulation_of_the_two_queues_agrees(rule):
    arrival, rates, events = 1.5, (0.8, 1.2), 400_000
    shares = {(i, j): to_first(i, j, rates, rule) for i in range(60) for j in range(60)}
    lengths, seen = [0, 0], []
    for event, coin in np.random.default_rng(5).random((events, 2)).tolist():
        if 3.5 * event < arrival:
            choice = int(coin >= shares[tuple(lengths)])
            seen.append((*lengths, choice))
            lengths[choice] += 1
        else:
            server = int(3.5 * event > arrival + rates[0])
            lengths[server] = max(lengths[server] - 1, 0)
    batches = [batch.T for batch in np.array_split(np.array(seen), 20)]
    queues = queue(arrival, rates, rule)
    for server, defection in enumerate((queues.defection, queues.other_defection)):
        lost = np.array([[(batch[2] != server)[batch[server] == n].mean() for n in range(5)] for batch in batches])
        error = lost.std(axis=0, ddof=1) / np.sqrt(len(batches))
        assert (abs(lost.mean(axis=0) - defection[:5]) < 3.5 * error).all() and error.max() < 0.012


@pytest.mark.parametrize(
    ("arrival", "rates", "rule"),
    [(0.02, (0.8, 1.2), "length"), (0.02, (0.8, 1.2), "wait"), (0.1, (0.1, 0.3), "wait"), (1.999, (1, 1), "length")],
)
def test_unlikely_lengths_are_accurate(arrival, rates, rule):
    first, second = reduced(arrival, rates, rule, (56, 64))
    queues = queue(arrival, rates, rule, 15)
    assert queues.defection == pytest.approx(first, rel=1e-10)
    assert queues.other_defection == pytest.approx(second, rel=1e-10)


def test_lengths_whose_probability_underflows():
    # Far out, the shorter queue's law given the longer no longer depends on the length.
    defection = queue(1e-3, (0.9, 1.1), longest=150).defection
    assert 0.5 < defection[150] < 1 and defection[150] == pytest.approx(defection[149], rel=1e-10)


def test_rounding_does_not_make_a_rising_defection_fall():
    for arrival in (0.3, 1.5, 1.99):
        assert (np.diff(queue(arrival, (0.8, 1.2)).defection) >= 0).all()


def test_ties_do_not_depend_on_the_unit_of_time():
    for rates in ((0.8, 1.2), (0.1, 0.3), (0.7, 2.1)):
        whole = [round(10 * rate) for rate in rates]
        assert queue(0.3, rates, "wait").defection == pytest.approx(queue(3, whole, "wait").defection, rel=1e-10)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((0.3, (0.1, 0.2)), "unstable"),
        ((-1, (1, float("nan"))), "arrival(.|\n)*rates"),
        ((1, (1, 1, 1)), "two servers"),
        ((1, (1, 1), "price"), "length or wait"),
        ((1, (1, 1), "wait", 10**6), "whole number"),
        ((1, (1, 1e9), "wait"), "states"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(InputError, match=words):
        queue(*arguments)


@pytest.mark.filterwarnings("ignore:.*not monotone")
@pytest.mark.parametrize("rule", ["length", "wait"])
def test_the_file_is_a_models_table(cli, tmp_path, rule):
    words = ["--arrival", 1.5, "--rates", 0.8, 1.2, "--rule", rule, "--plot", tmp_path / "queue.png"]
    document = cli("queue", *words, "--out", tmp_path / "queue.csv", "--json").json
    text = (CASES / "single_plant.toml").read_text()
    table = '[defection]\ntable = "queue.csv"\nbetween = "step"\n'
    (tmp_path / "model.toml").write_text(text[: text.index("[defection]")] + table)
    assert load(tmp_path / "model.toml").defection == queue(1.5, (0.8, 1.2), rule).table
    assert document["defection"] == queue(1.5, (0.8, 1.2), rule).defection.tolist()
    assert (tmp_path / "queue.png").exists()
