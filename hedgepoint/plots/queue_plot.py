"""Both servers' defection functions, as in the paper's Figure 21."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hedgepoint.plots.canvas import canvas
from numeric.studies.competing_queues import Queues


def plot_queues(queues: Queues) -> Figure:
    """Each server's defection against the length of its own queue."""
    figure, panel = canvas()
    panel.plot(queues.defection, "o-", markersize=4, label="server 1")
    panel.plot(queues.other_defection, "s--", markersize=3, label="server 2")
    panel.set(xlabel="the server's own queue length", ylabel="share of arrivals that go elsewhere", ylim=(0, 1.02))
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.legend(frameon=False)
    return figure
