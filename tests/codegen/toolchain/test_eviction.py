"""The cache's limit on its size."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from codegen.toolchain.cache import cached_text, is_cached
from codegen.toolchain.compiler import is_built, load_library
from derive.support.errors import InputError


@pytest.fixture(autouse=True)
def room_for_three(tmp_path, monkeypatch):
    monkeypatch.setenv("HEDGEPOINT_CACHE", str(tmp_path))
    monkeypatch.setenv("HEDGEPOINT_CACHE_MB", "0.1")


def use(letters):
    for letter in letters:
        assert cached_text("note", letter, lambda letter=letter: letter * 30_000) == letter * 30_000


def kept():
    return "".join(letter for letter in "abcdefgh" if is_cached("note", letter))


def test_the_least_recently_used_go_first(tmp_path):
    use("abcad")
    assert kept() == "acd"
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= 100_000


def test_a_hit_evicts_nothing_and_a_limit_of_zero_keeps_nothing(monkeypatch):
    use("abc")
    monkeypatch.setenv("HEDGEPOINT_CACHE_MB", "0")
    use("a")
    assert kept() == "abc"
    use("d")
    assert kept() == ""


def test_a_product_too_large_to_keep_displaces_nothing():
    use("abc")
    assert len(cached_text("note", "h", lambda: "h" * 200_000)) == 200_000
    assert kept() == "abc"


def test_only_the_caches_own_files_are_removed(tmp_path):
    product = f"{'0' * 32}-note"
    theirs = [tmp_path / name for name in ("thesis.txt", product, ".hidden")]
    abandoned, under_way = (tmp_path / f".{product}.{digit * 12}" for digit in "01")
    for path in [*theirs, abandoned]:
        path.write_bytes(b"x" * 200_000)
        os.utime(path, (0, 0))
    under_way.touch()
    use("abcde")
    assert kept() == "cde"
    assert all(path.exists() for path in [*theirs, under_way]) and not abandoned.exists()


def test_readers_and_writers_evict_beside_each_other():
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(use, ["abcdefgh" * 5, "hgfedcba" * 5, "ab" * 20, "aceg" * 10]))
    use("z")
    assert len(kept()) == 2


def test_a_loaded_library_runs_on_after_its_eviction(monkeypatch):
    source = "int seven(void) { return 7; }"
    assert not is_built(source)
    library = load_library(source)
    assert is_built(source)
    with monkeypatch.context() as patch:
        patch.setenv("CC", "no-such-compiler")
        assert not is_built(source)
    use("abcd")
    assert not is_built(source) and library.seven() == 7


@pytest.mark.parametrize("limit", ["-1", "nan", "1 GB"])
def test_a_limit_that_is_no_size_is_refused(monkeypatch, limit):
    monkeypatch.setenv("HEDGEPOINT_CACHE_MB", limit)
    with pytest.raises(InputError, match="HEDGEPOINT_CACHE_MB: must be a number of megabytes"):
        use("a")
