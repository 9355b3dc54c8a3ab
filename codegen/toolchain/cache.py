"""Products kept on disk, so that nothing is derived or compiled twice.

Some of them are code that gets run, so a folder is used only if nobody else can write to it. Each file carries its own
checksum and appears by an atomic rename: a damaged one is made again, and two processes need no lock.
"""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def folder() -> Path:
    """Where the cache lives: $HEDGEPOINT_CACHE, or the system's place for a user's caches."""
    if chosen := os.environ.get("HEDGEPOINT_CACHE"):
        return Path(chosen)
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    return Path(os.environ.get(variable) or os.path.expanduser("~/.cache")) / "hedgepoint"


def cached_text(name: str, inputs: str, produce: Callable[[], str]) -> str:
    """The text that `produce` returns, computed once for these inputs and this version of the derivation."""
    return cached_file(name, inputs, lambda: produce().encode())[0].decode()


def cached_file(name: str, inputs: str, produce: Callable[[], bytes]) -> tuple[bytes, Path | None]:
    """The product, and the file that starts with it, if one could be kept."""
    key = hashlib.sha256(f"{_fingerprint()}\n{name}\n{inputs}".encode(errors="backslashreplace")).hexdigest()[:32]
    home = _private_folder()
    if home is None:
        return produce(), None
    path = home / f"{key}-{name}"
    with suppress(OSError):
        content = path.read_bytes()
        product = content[:-_CHECKSUM_BYTES]
        if _is_private(path) and content == _with_checksum(product, key):
            return product, path
    product = produce()
    return product, path if _write(path, _with_checksum(product, key)) else None


def _with_checksum(product: bytes, key: str) -> bytes:
    # The checksum goes last, where a shared library's loader ignores it.
    return product + hashlib.sha256(key.encode() + product).digest()


def _write(path: Path, content: bytes) -> bool:
    scratch = path.with_name(f".{path.name}.{os.urandom(6).hex()}")
    try:
        with open(scratch, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(content)
        scratch.replace(path)
    except OSError:
        return False
    finally:
        with suppress(OSError):
            scratch.unlink()
    return True


def _private_folder() -> Path | None:
    home = folder()
    with suppress(OSError):
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not _is_private(home):
            # A shared folder gets a private one inside it.
            home = home / f"user-{os.getuid()}"
            home.mkdir(mode=0o700, exist_ok=True)
        if _is_private(home):
            return home.absolute()
    return None


def _is_private(path: Path) -> bool:
    status = path.stat()
    return sys.platform == "win32" or (status.st_uid == os.getuid() and not status.st_mode & 0o022)


@cache
def _fingerprint() -> str:
    """A hash of all the source that makes products, SymPy's version included, without importing any of it."""
    digest = hashlib.sha256()
    for path in [*source_files("derive"), *source_files("codegen"), _folder_of("sympy") / "release.py"]:
        digest.update(path.read_bytes())
    return digest.hexdigest()


def source_files(package: str) -> list[Path]:
    """A package's Python and C files. With none, a changed formula would leave its stale products in use."""
    files = sorted(path for path in _folder_of(package).rglob("*") if path.suffix in (".py", ".h"))
    if not files:
        raise ImportError(f"the package {package} has no source files to fingerprint")
    return files


def _folder_of(package: str) -> Path:
    found = find_spec(package)
    if found is None or found.origin is None:
        raise ImportError(f"the package {package} was not found")
    return Path(found.origin).parent
