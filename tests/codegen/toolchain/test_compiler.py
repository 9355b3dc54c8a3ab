"""Finding a compiler, building with it, and saying why that failed."""

import ctypes
import math
import shutil
import subprocess

import pytest

from codegen.toolchain import compiler
from codegen.toolchain.compiler import CompilerError, find_compiler, is_built, load_library

SOURCE = "static int six(void) { return 6; }\nint seven(void)\n{\n    return six() + 1;\n}\n"


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setenv("HEDGEPOINT_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


def script(path, body='exec cc "$@"'):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return str(path)


@pytest.mark.parametrize(
    ("folder", "command", "flags"),
    [
        ("bin", "bin/cc", []),
        ("bin", "~/bin/cc -O1", ["-O1"]),
        ("o'brien", "{}/o'brien/cc", []),
        ("o'brien's", "{}/o'brien's/cc -g", ["-g"]),
        ("Program Files", "{}/Program Files/cc -DA='b c'", ["-DA=b c"]),
        ("Program Files", '"{}/Program Files/cc" -g', ["-g"]),
        ("Program Files", r"./Program\ Files/cc", []),
        (r"LLVM\bin", r"{}/LLVM\bin/cc -IC:\include", [r"-IC:\include"]),
    ],
)
def test_cc_as_people_write_it(folder, command, flags, tmp_path, monkeypatch):
    path = script(tmp_path / folder / "cc")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("CC", command.format(tmp_path))
    assert find_compiler() == [path, *flags]


@pytest.mark.parametrize("command", ["./wrapper", "sh wrapper", "cc -fvisibility=hidden"])
def test_a_relative_compiler_builds_and_so_does_one_that_exports_nothing_unasked(command, tmp_path, monkeypatch):
    script(tmp_path / "wrapper")
    monkeypatch.setenv("CC", command)
    library = load_library(SOURCE)
    assert library.seven() == 7 and not hasattr(library, "six")


@pytest.mark.parametrize(
    ("body", "cause", "fix"),
    [
        ('exec cc -Dseven=eight "$@"', "does not export seven", "hides or renames"),
        ('exec cc -DA=1 -DA=2 -Dreturn=@ "$@"', r"failed \(.*error: ", "Set CC"),
        ('exec cc -DA=1 -DA=2 "$@" -lno_such_library', r"failed \(.*no_such_library", "Set CC"),
        (
            "echo 'cc: warning: unknown flag' >&2; echo 'LINK : fatal error LNK1104'; exit 2",
            r"\(LINK : fatal",
            "Set CC",
        ),
        ("echo >&2; exit 3", "the status 3", "Set CC"),
        ("exit 0", "wrote no library", "Set CC"),
        ("echo text > library.so", "does not load", "for this Python's system"),
    ],
)
def test_a_failure_names_its_cause_and_is_not_kept(body, cause, fix, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", script(tmp_path / "faulty", body))
    with pytest.raises(CompilerError, match=cause) as caught:
        load_library(SOURCE)
    assert fix in caught.value.fix and not is_built(SOURCE)


def test_only_a_missing_compiler_gets_the_advice_to_install_one(monkeypatch):
    monkeypatch.setenv("PATH", "")
    for command, fix in (("", "Install GCC"), ("it's", "Correct CC"), ('"', "Correct CC")):
        monkeypatch.setenv("CC", command)
        with pytest.raises(CompilerError) as caught:
            find_compiler()
        assert caught.value.fix.startswith(fix)


def test_a_cached_library_that_no_longer_loads_is_built_again_once(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", script(tmp_path / "counting", f'echo >> "{tmp_path}/runs"; exec cc "$@"'))
    with monkeypatch.context() as patch:  # as if another system had built it, and loaded it
        patch.setattr(compiler, "_compiled", lambda *_: b"a library for another libc")
        patch.setattr(compiler, "_opened", lambda *_: None)
        load_library(SOURCE)
    assert is_built(SOURCE)
    assert load_library(SOURCE).seven() == load_library(SOURCE).seven() == 7
    assert (tmp_path / "runs").read_text() == "\n"


def test_windows_gets_no_flag_that_its_clang_refuses(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", script(tmp_path / "clang", 'case "$*" in *-fPIC*|*-lm*) exit 1;; esac; exec cc "$@"'))
    monkeypatch.setattr(compiler, "_is_windows", lambda: True)
    assert load_library(SOURCE).seven() == 7


@pytest.mark.skipif(not all(map(shutil.which, ["clang", "lld-link", "llvm-readobj"])), reason="needs Clang and LLD")
def test_clang_for_windows_exports_the_entry_points(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "clang --target=x86_64-pc-windows-msvc -fuse-ld=lld -nostdlib -Wl,-noentry")
    monkeypatch.setattr(compiler, "_is_windows", lambda: True)
    monkeypatch.setattr(compiler, "_processor_features", lambda: "")
    (tmp_path / "built.dll").write_bytes(compiler._compiled(compiler._command(), SOURCE))
    assert "Name: seven" in subprocess.check_output(["llvm-readobj", "--coff-exports", "built.dll"], text=True)


@pytest.mark.parametrize("flags", ["-ffast-math", "-ffinite-math-only -funsafe-math-optimizations"])
def test_flags_in_cc_do_not_change_the_arithmetic(flags, monkeypatch):
    monkeypatch.setenv("CC", f"cc {flags}")
    source = "int is_nan(double a) { return a != a; }\nint rounded(double a) { return 4 * ((a + 0x1p53) - 0x1p53); }\n"
    library = load_library(source)
    assert (library.is_nan(ctypes.c_double(float("nan"))), library.rounded(ctypes.c_double(0.75))) == (1, 0)
    assert math.ulp(0.0) * len(flags) > 0
