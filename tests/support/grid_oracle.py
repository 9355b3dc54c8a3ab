"""The best gain by policy iteration on a Markov chain, with no formula of the product in it.

x moves one cell at a time, at the rate that matches its drift. In each state the controller picks any total supply
that is a sum of the best sources' capacities, or the supply that holds x still. The error is of first order.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve


def grid_gain(model, defection, bottom, top, cell):
    x = cell * np.arange(round(bottom / cell), round(top / cell) + 1)
    size = len(x)
    cost = model.holding_cost * np.maximum(x, 0) + model.backlog_cost * np.maximum(-x, 0)
    stay_above, stay_below = (
        np.where(mid < 0, 1 - defection(np.minimum(mid, -cell / 2)), 1) for mid in (x + cell / 2, x - cell / 2)
    )
    rewards, ups, downs = [], [], []
    for state in model.states:
        supply = np.cumsum([0, *state.capacities])
        earned = np.cumsum(
            [0, *(source.unit_profit * c for source, c in zip(model.sources, state.capacities, strict=True))]
        )
        above, below = state.demand * stay_above[:, None], state.demand * stay_below[:, None]
        choices = np.hstack([np.tile(supply, (size, 1)), above, below]).clip(max=supply[-1])
        up, down = np.maximum(choices - above, 0) / cell, np.maximum(below - choices, 0) / cell
        reward = np.interp(choices, supply, earned) - cost[:, None]
        reward[-1, up[-1] > 0] = -np.inf
        up[-1], down[0] = 0, 0
        rewards.append(reward), ups.append(up), downs.append(down)
    reward, up, down = map(np.vstack, (rewards, ups, downs))
    leaving = np.repeat([state.leaving_rate for state in model.states], size)

    nodes, zero = np.arange(2 * size), int(np.argmin(np.abs(x)))
    choice = np.where(np.tile(x, 2) < 0, len(model.sources), 0)
    # A faint pull towards 0 keeps every policy on the way to one recurrent class.
    pull = 1e-10
    for _ in range(500):
        rates = [up[nodes, choice], down[nodes, choice], leaving]
        targets = [(nodes + 1) % (2 * size), (nodes - 1) % (2 * size), (nodes + size) % (2 * size), nodes]
        values = np.concatenate([*rates, -sum(rates) - pull, -np.ones(2 * size)])
        rows, columns = np.tile(nodes, 5), np.concatenate([*targets, np.full(2 * size, zero)])
        values[: 8 * size][columns[: 8 * size] == zero] = 0  # V is 0 there, and its column holds the gain
        solution = spsolve(coo_array((values, (rows, columns))).tocsc(), -reward[nodes, choice])
        gain, solution[zero] = solution[zero], 0
        worth = (
            reward + up * (solution[targets[0]] - solution)[:, None] + down * (solution[targets[1]] - solution)[:, None]
        )
        better = worth.max(axis=1) > worth[nodes, choice] + 1e-9
        if not better.any():
            return gain
        choice = np.where(better, worth.argmax(axis=1), choice)
    raise AssertionError("policy iteration did not settle")


def extrapolated_gain(model, defection, bottom, top, cell):
    """Richardson's extrapolation over three grids. The breakpoints of B must be multiples of `cell`."""
    coarse, middle, fine = (grid_gain(model, defection, bottom, top, cell / split) for split in (1, 2, 4))
    return (coarse - 6 * middle + 8 * fine) / 3
