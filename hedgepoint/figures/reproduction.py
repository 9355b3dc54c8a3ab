"""`reproduce`: compute the chosen figures, and write their pictures, their numbers and an index."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from derive.support.errors import Fault, InputError, quoted
from derive.support.markdown import markdown_table
from derive.support.waiting import waiting
from hedgepoint.figures import behavior, illustrations, stations, subcontracting
from hedgepoint.figures.charts import captioned, legible
from hedgepoint.figures.index import file_stem, index_page
from hedgepoint.figures.plate import Plate, Quote
from hedgepoint.figures.readings import READINGS
from hedgepoint.files.writing import csv_text, write_text
from hedgepoint.plots.canvas import save
from numeric.model import Model, ModelOrPath, as_model

FIGURES: dict[int, Callable[[], Plate]] = {
    int(name.removeprefix("figure_")): function
    for module in (illustrations, behavior, subcontracting, stations)
    for name, function in vars(module).items()
    if name.startswith("figure_")
}
NETWORK = 19


@dataclass(frozen=True)
class Reproduction:
    """The files written, and by figure the results that the paper's text quotes."""

    files: tuple[Path, ...]
    quoted: dict[int, Quote]

    def _repr_markdown_(self) -> str:
        rows = [[cell.replace("|", r"\|") for cell in row] for row in table(self.quoted)]
        quotes = markdown_table(rows[0], rows[1:]) + "\n" if rows else ""
        return f"{quotes}\nThe index is `{self.files[-1]}`."


@waiting("reproducing the figures")
def reproduce(
    figures: Iterable[int] | None = None,
    out: str | os.PathLike[str] = "figures",
    model: ModelOrPath | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Reproduction:
    """Draw the paper's figures, each as a picture and a CSV file, with an `index.html`.

    Args:
        figures: Their numbers. By default, all.
        out: The folder to write into.
        model: With a model or its file's path, Figure 19 is its network, and is the only figure drawn by default.
        progress: Called with the number of figures done, and the number in all.

    Returns:
        A `Reproduction`: the `files` written, and by figure the results that the paper `quoted`, beside ours.

    Raises:
        InputError: If there is no such figure, or the folder cannot be written.

    Example:
        >>> import hedgepoint as hp
        >>> [file.name for file in hp.reproduce([1], out="figures").files]
        ['figure_01.png', 'figure_01.csv', 'index.html']
    """
    model = None if model is None else as_model(model)
    numbers = _chosen(figures, model)
    own = {NETWORK: stations.network(model)} if model else {}  # first, so that a refusal leaves nothing written
    folder, plates, files = Path(out), {}, []
    for number in numbers:
        plates[number] = plate = own.get(number) or FIGURES[number]()
        files += [folder / f"{file_stem(number)}.png", folder / f"{file_stem(number)}.csv"]
        save(captioned(plate, number), files[-2])
        write_text(files[-1], csv_text(plate.rows()))
        if progress:
            progress(len(plates), len(numbers))
    quotes = {number: plate.quote for number, plate in plates.items() if plate.quote}
    files.append(folder / "index.html")
    write_text(files[-1], index_page(plates, table(quotes)))
    return Reproduction(tuple(files), quotes)


def table(quotes: dict[int, Quote]) -> list[list[str]]:
    """The quoted results under a header, or nothing if there are none."""
    header = ["figure", "result", "paper", *(legible(reading.name) for reading in READINGS)]
    return [header] * bool(quotes) + [[str(number), *quote.cells()] for number, quote in quotes.items()]


def _chosen(figures: Iterable[int] | None, model: Model | None) -> list[int]:
    if figures is None:
        return [NETWORK] if model else sorted(FIGURES)
    asked = list(figures) if isinstance(figures, Iterable) and not isinstance(figures, str) else [figures]
    fix = "Choose from 1, 2, 4 to 19 and 21."
    faults = [Fault("figure", f"{quoted(each)} cannot be drawn", fix) for each in asked if each not in list(FIGURES)]
    if not asked:
        faults.append(Fault("figure", "none is named", fix))
    if model and NETWORK not in asked:
        faults.append(
            Fault("model", "is used by Figure 19 alone, which was not asked for", "Add 19, or drop the model.")
        )
    if faults:
        raise InputError(*faults)
    return [number for number in sorted(FIGURES) if number in asked]
