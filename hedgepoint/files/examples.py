"""The examples that ship with the package."""

from pathlib import Path

from derive.support.errors import Fault, InputError, nearest, quoted
from hedgepoint.files.reading import FilePath, read_toml, refused
from hedgepoint.files.writing import write_text


def shipped() -> dict[str, Path]:
    """The file of each example, by name."""
    package = Path(__file__).parent.parent
    # A wheel has them inside the package, and a checkout beside it.
    folder = package / "examples" if (package / "examples").is_dir() else package.parent / "examples"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def init(path: FilePath = "model.toml", example: str = "starter") -> list[Path]:
    """Copy one of the shipped examples, to start a model from. Nothing is overwritten.

    Args:
        path: The file to write, or a folder to write `model.toml` into.
        example: The example's name. `hedgepoint init --list` gives them all.

    Returns:
        The model file, and then its table if it has one.

    Raises:
        InputError: If there is no such example, or a different file is already there.

    Example:
        >>> import hedgepoint as hp
        >>> [file.name for file in hp.init("mine.toml", example="survey")]
        ['mine.toml', 'survey.csv']
    """
    examples = shipped()
    if (source := examples.get(example.removesuffix(".toml"))) is None:
        fix = nearest(example, examples) or f"The examples are {', '.join(examples)}."
        raise InputError(Fault("--example", f"{quoted(example)} is not an example", fix))
    target = Path(path, "model.toml") if Path(path).is_dir() else Path(path)
    texts = {target: source.read_text("utf-8")}
    if table := read_toml(source).get("defection", {}).get("table"):
        texts[target.with_name(table)] = source.with_name(table).read_text("utf-8")
    for file, text in texts.items():
        if file.is_file() and file.read_bytes() != text.encode():
            raise refused(file, "already exists", "Choose another name or folder, or remove it first.")
    for file, text in texts.items():
        write_text(file, text)
    return list(texts)
