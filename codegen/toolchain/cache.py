"""Products kept on disk, so that nothing is derived or compiled twice.

Some of them are code that gets run, so a folder is used only if nobody else can write to it. Each file carries its own
checksum and appears by an atomic rename: a damaged one is made again, and two processes need no lock. Whoever
adds a file removes the least recently used ones that no longer fit.
"""

import hashlib
import math
import os
import re
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from derive.support.errors import Fault, InputError, quoted

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_DEFAULT_MEGABYTES = 256
_BLOCK_BYTES = 4096  # the least that a file takes of a disk
_ABANDONED_SECONDS = 24 * 3600
_PRODUCT_NAME = re.compile(r"[0-9a-f]{32}-.+")
_SCRATCH_NAME = re.compile(rf"\.{_PRODUCT_NAME.pattern}\.[0-9a-f]{{12}}")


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
    path = _path(name, inputs)
    if path is None:
        return produce(), None
    if (product := _read(path)) is not None:
        # The time of access is set by hand, since most systems do not update it at every read.
        with suppress(OSError):
            os.utime(path, ns=(time.time_ns(), path.stat().st_mtime_ns))
        return product, path
    limit = _limit_in_bytes()
    product = produce()
    content = _with_checksum(product, path)
    size = _on_disk(len(content))
    _evict(path.parent, limit - size if size <= limit else limit)
    return product, path if size <= limit and _write(path, content) else None


def is_cached(name: str, inputs: str) -> bool:
    """Whether `cached_file` has this product, so that it would not call `produce`."""
    path = _path(name, inputs)
    return path is not None and _read(path) is not None


def discard(name: str, inputs: str) -> None:
    """Remove a product that has proved unusable, so that it is made again."""
    if path := _path(name, inputs):
        with suppress(OSError):
            path.unlink()


def _path(name: str, inputs: str) -> Path | None:
    key = hashlib.sha256(f"{_fingerprint()}\n{name}\n{inputs}".encode(errors="backslashreplace")).hexdigest()[:32]
    home = _private_folder()
    return home and home / f"{key}-{name}"


def _read(path: Path) -> bytes | None:
    """The product in this file. None if the file is missing, damaged, open to others or not the cache's."""
    with suppress(OSError):
        content = path.read_bytes()
        product = content[:-_CHECKSUM_BYTES]
        if _is_private(path) and content == _with_checksum(product, path):
            return product
    return None


def _limit_in_bytes() -> float:
    chosen = os.environ.get("HEDGEPOINT_CACHE_MB") or str(_DEFAULT_MEGABYTES)
    with suppress(ValueError):
        if float(chosen) >= 0:
            return float(chosen) * 1e6
    raise InputError(Fault("HEDGEPOINT_CACHE_MB", f"must be a number of megabytes from 0 up, not {quoted(chosen)}"))


def _on_disk(size: int) -> int:
    return math.ceil(size / _BLOCK_BYTES) * _BLOCK_BYTES


def _evict(home: Path, room: float) -> None:
    """Remove the least recently used products until the rest take at most `room` bytes.

    A reader holds a product's bytes and needs its file no longer. A loaded library outlives its name on Unix, and on
    Windows cannot be removed. The folder may hold a user's files too, so only a checksum marks a file as a product.
    """
    products = []
    with suppress(OSError), os.scandir(home) as entries:
        for entry in entries:
            with suppress(OSError):  # another process has removed it
                if not entry.is_file(follow_symlinks=False):
                    continue
                if _PRODUCT_NAME.fullmatch(entry.name):
                    status = entry.stat()
                    products.append((max(status.st_atime_ns, status.st_mtime_ns), entry.name, _on_disk(status.st_size)))
                elif _SCRATCH_NAME.fullmatch(entry.name) and entry.stat().st_mtime < time.time() - _ABANDONED_SECONDS:
                    os.unlink(entry)
    total = sum(size for _, _, size in products)
    for _, name, size in sorted(products):
        if total <= room:
            return
        with suppress(OSError):
            if _read(home / name) is not None:
                (home / name).unlink(missing_ok=True)
            total -= size


def _with_checksum(product: bytes, path: Path) -> bytes:
    # The checksum goes last, where a shared library's loader ignores it.
    key = path.name.partition("-")[0]
    return product + hashlib.sha256(key.encode() + product).digest()


def _write(path: Path, content: bytes) -> bool:
    scratch = path.with_name(f".{path.name}.{os.urandom(6).hex()}")
    try:
        with open(scratch, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(content)
        with suppress(OSError):  # the file system's own clock is coarser than the one that dates a use
            os.utime(scratch, ns=(time.time_ns(),) * 2)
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
