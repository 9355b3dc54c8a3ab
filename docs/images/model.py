"""Draw the picture of docs/model.md: `python docs/images/model.py`."""

from pathlib import Path

import numpy as np

import hedgepoint as hp
from hedgepoint.plots.canvas import canvas, save

HERE = Path(__file__).parent
LOW, HIGH, NOTE = "C0", "C1", "0.25"

model = hp.load(HERE.parents[1] / "examples" / "starter.toml")
evaluator = hp.compile(model)
results, regions = evaluator(), evaluator.regions()
path = hp.sample_path(model, seed=3, switches=6)
upper, lower = results.upper_level, results.lower_level

figure, (motion, density, flux) = canvas(1, 3, (10.5, 4.6), sharey=True, width_ratios=[4.4, 2, 1.8])
for panel in figure.axes:
    panel.grid(False)
    for edge in (upper, *(region.bottom for region in regions)):
        panel.axhline(edge, color="0.75", linewidth=0.7, zorder=0)

for place, state in enumerate(path.state[:-1]):
    motion.plot(path.time[place : place + 2], path.x[place : place + 2], color=(LOW, HIGH)[state], linewidth=2)
motion.set(title="One path", xlabel="time", xlim=(0, path.time[-1]), ylim=(lower - 0.7, upper + 0.7))
motion.set_yticks([upper, 0, -1, lower], ["upper level, 4", "0", "−1", "lower level, −1.5"])
motion.set_ylabel("surplus x", labelpad=-60)
for height, text in (
    (upper + 0.3, "the plant's threshold"),
    (2, "stock, B = 0"),
    (-0.5, "backlog, B = 0.2"),
    (-1.25, "backlog, B = 0.4"),
    (lower - 0.3, "the subcontractor's threshold in high demand"),
):
    motion.text(60, height, text, color=NOTE, ha="center", va="center")

for region in regions:
    x = np.linspace(region.bottom + 1e-9, region.top - 1e-9)
    low, high = evaluator.densities(x)
    for values, colour in ((low, LOW), (high, HIGH)):
        density.plot(values, x, color=colour, linewidth=2)
        density.fill_betweenx(x, values, color=colour, alpha=0.15, linewidth=0)
    flux.plot(region.drift_low * low, x, color=NOTE, linewidth=2)
    flux.text(0.001, x.mean(), f"η = {region.eta:.3f}".replace("-", "−"), color=NOTE, va="center")
for level, mass, colour, side in ((upper, results.mass_upper, LOW, 1), (lower, results.mass_lower, HIGH, -1)):
    density.plot(0, level, "o", color=colour, markersize=9, clip_on=False)
    density.text(0.01, level + 0.3 * side, f"mass {mass:.3f}", color=colour, va="center")
density.set(title="Densities and masses", xlabel="density", xlim=(0, None))
flux.set(title="Flux g, by region", xlabel="crossings per unit time", xlim=(0, None), xticks=[0, 0.01, 0.02])

lines = [motion.plot([], [], color=colour, linewidth=2)[0] for colour in (LOW, HIGH)]
figure.legend(
    lines, ["low demand: x rises", "high demand: x falls"], loc="outside lower center", ncols=2, frameon=False
)
save(figure, HERE / "model.png")
