"""The cache of generated products and compiled libraries."""

import json

import pytest
from oracle import worst_error
from paths import CASES
from processes import finish, start

from codegen.toolchain import compiler
from codegen.toolchain.cache import cached_text, source_files

MODEL = CASES / "two_subcontractors.toml"
EXPECTED = json.loads(MODEL.with_suffix(".json").read_text())
WITHOUT_SYMPY = (
    "import sys; from hedgepoint.cli import main; status = main(); sys.exit(status + 9*('sympy' in sys.modules))"
)


def test_the_cache_is_filled_by_two_at_once_then_spares_sympy_and_survives_damage(tmp_path):
    cache = tmp_path / "cache"
    for process in [start("evaluate", MODEL, cache=cache) for _ in range(2)]:
        status, results, err = finish(process)
        assert (status, err) == (0, "") and worst_error(results, EXPECTED)[0] < 1e-13
    files = {path: path.stat().st_mtime_ns for path in cache.iterdir()}
    assert len(files) == 2 and not cache.stat().st_mode & 0o077

    assert finish(start("evaluate", MODEL, cache=cache, script=WITHOUT_SYMPY)) == (0, results, "")
    assert files == {path: path.stat().st_mtime_ns for path in cache.iterdir()}
    for path in files:
        path.write_bytes(path.read_bytes()[:3000])
    assert finish(start("evaluate", MODEL, cache=cache)) == (0, results, "")


def test_a_cache_that_cannot_be_written_is_no_error(tmp_path):
    (tmp_path / "file").touch()
    status, results, err = finish(start("evaluate", MODEL, cache=tmp_path / "file" / "cache"))
    assert (status, err) == (0, "") and worst_error(results, EXPECTED)[0] < 1e-13


def test_products_in_a_shared_folder_are_not_trusted(tmp_path, monkeypatch):
    monkeypatch.setenv("HEDGEPOINT_CACHE", str(tmp_path))
    assert cached_text("note", "", lambda: "first") == cached_text("note", "", lambda: "unused") == "first"
    tmp_path.chmod(0o777)
    assert cached_text("note", "", lambda: "second") == cached_text("note", "", lambda: "unused") == "second"


def test_a_library_is_not_shared_between_processors(monkeypatch, tmp_path):
    monkeypatch.setenv("HEDGEPOINT_CACHE", str(tmp_path))
    for features in ("one kind", "another", "another"):
        monkeypatch.setattr(compiler, "_processor_features", lambda features=features: features)
        assert compiler.load_library("int seven(void) { return 7; }").seven() == 7
    assert len(list(tmp_path.iterdir())) == 2


def test_the_fingerprint_covers_the_source_and_refuses_to_cover_nothing(tmp_path, monkeypatch):
    assert {"dynamics.py", "lanes.h"} <= {path.name for name in ("derive", "codegen") for path in source_files(name)}
    (tmp_path / "hollow").mkdir()
    (tmp_path / "hollow" / "__init__.pyc").touch()
    monkeypatch.syspath_prepend(tmp_path)
    for package in ("hollow", "no_such_package"):
        with pytest.raises(ImportError, match=package):
            source_files(package)
