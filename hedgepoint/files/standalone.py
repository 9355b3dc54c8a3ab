"""Writing a standalone evaluator."""

import os
from contextlib import ExitStack
from pathlib import Path

from codegen.spec import Target
from derive.support.waiting import waiting
from hedgepoint.files.writing import replacing
from numeric.model import ModelOrPath, as_model
from numeric.studies.standalone_files import standalone_files


@waiting("generating the standalone files")
def generate(model: ModelOrPath, target: Target, out: str | os.PathLike[str], jacobian: bool = False) -> list[Path]:
    """Write a standalone evaluator, which needs only NumPy, mpmath or a C compiler.

    Args:
        model: The model to generate it for, or its file's path.
        target: "c", "numpy" or "mpmath".
        out: The folder to write into.
        jacobian: Whether to generate the derivatives too.

    Returns:
        The files written.

    Raises:
        InputError: If the target is not known, or the folder cannot be written.

    Example:
        >>> import hedgepoint as hp
        >>> model = hp.load(hp.init("starter.toml")[0])
        >>> sorted(file.name for file in hp.generate(model, "c", "generated"))
        ['starter.c', 'starter.h']
    """
    model = as_model(model)
    texts = {Path(out, name): text for name, text in standalone_files(model, target, jacobian).items()}
    # A source file and its header are replaced together.
    with ExitStack() as files:
        for path, text in texts.items():
            files.enter_context(replacing(path)).write_bytes(text.encode())
    return list(texts)
