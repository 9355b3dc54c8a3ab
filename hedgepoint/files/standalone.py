"""Writing a standalone evaluator."""

import os
from contextlib import ExitStack
from pathlib import Path

from codegen.spec import Target
from hedgepoint.files.writing import replacing
from numeric.backends.standalone_files import standalone_files
from numeric.model import Model


def generate(model: Model, target: Target, out: str | os.PathLike[str], jacobian: bool = False) -> list[Path]:
    """Write an evaluator that needs only NumPy, mpmath or a C compiler into the folder `out`, and list its files."""
    texts = {Path(out, name): text for name, text in standalone_files(model, target, jacobian).items()}
    # A source file and its header are replaced together.
    with ExitStack() as files:
        for path, text in texts.items():
            files.enter_context(replacing(path)).write_bytes(text.encode())
    return list(texts)
