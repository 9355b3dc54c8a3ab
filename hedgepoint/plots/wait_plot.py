"""The waits over the backlog, as in the paper's Figure 7."""

import numpy as np
from matplotlib.figure import Figure

from hedgepoint.plots.canvas import canvas
from numeric.studies.waits import Waits


def plot_waits(waits: Waits) -> Figure:
    """The wait with the state frozen in each way, and the range between the two where it holds for every path."""
    figure, panel = canvas()
    for (state, curve), style in zip(waits.by_state.items(), ("-", "--"), strict=True):
        endless = np.isinf(curve)
        remark = f" (no finite wait at x ≤ {waits.x[endless].max():.3g})" if endless.any() else ""
        panel.plot(waits.x, curve, style, label=f"always {state}{remark}")
    ceiling = panel.get_ylim()[1]
    if waits.extreme[waits.x < 0].any():
        least, most = (np.minimum(curve, ceiling) for curve in (waits.min, waits.max))
        panel.fill_between(waits.x, least, most, waits.extreme, color="0.9", label="every other path")
    panel.set(xlabel="surplus x on arrival", ylabel="wait", ylim=(0, ceiling))
    panel.legend(frameon=False)
    return figure
