"""The tutorial's numbers, read from the page and computed by other means. test_docs.py runs the page itself."""

import re
import tomllib

import numpy as np
import pytest
from grid_oracle import grid_gain
from paths import EXAMPLES, ROOT
from scipy import integrate, optimize, stats

import hedgepoint as hp

PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
SHOP_TEXT = "".join(re.findall(r"^```toml\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE))
SHOP = tomllib.loads(SHOP_TEXT)
SCALE, SHAPE = (SHOP["defection"]["parameters"][name] for name in ("scale", "shape"))


def shown(pattern):
    """The numbers that stand in the page where the pattern has a #, each to a unit of its last digit."""
    found = re.search(pattern.replace("#", r"(-?\d+(?:\.\d+)?)"), PAGE).groups()
    return [pytest.approx(float(text), abs=10.0 ** -len(text.partition(".")[2])) for text in found]


def leaving(x, scale=SCALE, shape=SHAPE):
    return -np.expm1(-((np.maximum(-x, 0) / scale) ** shape))


def shop_results(top, helped, scale=SCALE, high=SHOP["demand"]["high"]):
    """Profit, throughput and lower level. Both sources run in high demand, and in low demand below `helped`."""
    demand, (plant, overflow) = SHOP["demand"], SHOP["source"]
    low, up, down = demand["low"], demand["low_to_high"], demand["high_to_low"]
    both = plant["capacity"] + overflow["capacity"]
    lower = -scale * (-np.log(both / high)) ** (1 / SHAPE)

    def rewards(x, own, bought):
        earned = plant["unit_profit"] * own + overflow["unit_profit"] * bought
        return np.array([1, earned - SHOP["inventory"]["holding_cost"] * max(x, 0), own + bought])

    # In t = log(x - lower), since the high state's density is infinite at the lower level.
    def slopes(t, y, bought):
        x = lower + np.exp(t)
        stay = 1 - leaving(x, scale)
        rise, fall = plant["capacity"] + bought - low * stay, high * stay - both
        rising, falling = (rewards(x, plant["capacity"], rate) for rate in (bought, overflow["capacity"]))
        return np.exp(t) * y[0] * np.array([down / fall - up / rise, *-(rising / rise + falling / fall)])

    y, ends = [1, *rewards(top, low, 0) / up], np.log([top - lower, -lower, helped - lower, 1e-8])
    for start, stop, bought in zip(ends, ends[1:], (0, 0, overflow["capacity"]), strict=False):
        y = integrate.solve_ivp(slopes, (start, stop), y, "DOP853", args=(bought,), rtol=1e-9, atol=1e-11).y[:, -1]
    total, profit, sales = y[1:] + y[0] / down * rewards(lower, plant["capacity"], overflow["capacity"])
    return profit / total, sales / total, lower


def test_the_fit_is_the_maximum_of_the_likelihood():
    log = (EXAMPLES / "orders.csv").read_text(encoding="utf-8")
    assert re.search(r"```csv\n(.*?)```", PAGE, re.DOTALL)[1] in log
    backlog, customers, left = np.loadtxt(log.splitlines()[2:], delimiter=",").T

    def misfit(parameters):
        law = stats.weibull_min(parameters[1], scale=parameters[0])
        return -(left @ law.logcdf(backlog) + (customers - left) @ law.logsf(backlog))

    best = optimize.minimize(misfit, [4, 1.5], method="Nelder-Mead", options={"xatol": 1e-7})
    assert [*best.x, -best.fun] == shown(r"scale  +#.*\n +shape +#") + shown("Weibull +2 +#")
    assert best.x.round(3).tolist() == [SCALE, SHAPE]


def test_the_best_policy_is_that_of_a_plain_search():
    best = optimize.minimize(lambda z: -shop_results(*z)[0], [1.7, -1.5], method="SLSQP", jac="3-point", tol=1e-13)
    assert [-best.fun, *best.x] == shown("The profit is #") + shown(r"low = \[#\.\.\., #\.\.\.\]")


def test_the_best_policy_of_any_kind_on_a_grid_earns_the_same(tmp_path):
    (tmp_path / "shop.toml").write_text(SHOP_TEXT, encoding="utf-8")
    gain = grid_gain(hp.load(tmp_path / "shop.toml"), leaving, -3, 2.5, 0.0025)
    [bound] = shown("No policy earns more than #")
    assert bound.expected - 1e-4 < gain <= bound.expected  # the grid loses about a fortieth of its cell


def test_the_rounded_policys_results_solve_the_balance_equations():
    policy = SHOP["policy"]["low"]
    assert list(shop_results(*policy)) == shown(r"profit +#   per.*\n +throughput +#") + shown("lower level +#")
    assert [shop_results(*policy, scale=scale)[0] for scale in (3.6, 4)] == shown(r"\n  3\.6 +#.*\n  4 +#")
    assert [shop_results(*policy, high=high)[0] for high in (1.5, 1.4, 1.6)] == shown(r"> # \[# #\]")
