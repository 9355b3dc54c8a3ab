"""A model file's name must not break the standalone file that is named after it."""

import subprocess
from dataclasses import replace

import pytest
from paths import CASES

import hedgepoint as hp
from codegen.standalone.naming import c_prefix, file_stem


@pytest.mark.parametrize(("name", "stem", "jacobian"), [("solve", "solve", True), ("math", "model_math", False)])
def test_c_compiles_with_its_own_folder_on_the_include_path(name, stem, jacobian, tmp_path):
    model = replace(hp.load(CASES / "lost_sales.toml"), file=f"{name}.toml")
    source, header = hp.generate(model, "c", tmp_path, jacobian)
    assert (source.name, header.name) == (f"{stem}.c", f"{stem}.h") and f"int {stem}_evaluate(" in header.read_text()
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "-fsyntax-only", "-I", tmp_path, source], check=True)


def test_a_file_hides_no_header_and_no_module():
    for stem, target in [
        ("String", "c"),
        ("features", "c"),
        ("immintrin", "c"),
        ("numpy", "numpy"),
        ("math", "mpmath"),
    ]:
        assert file_stem(stem, target) == f"model_{stem}"
    for stem, target in [("shop", "c"), ("numpy", "c"), ("mathematics", "c"), ("stdio", "numpy")]:
        assert file_stem(stem, target) == stem


def test_a_prefix_avoids_the_programs_own_names():
    functions = "/* shop_inputs */\nstatic int solve_gradient(double MU_H)\n{\n    int valid_inputs;\n}\n"
    prefixes = [c_prefix(stem, functions) for stem in ("solve", "mu", "valid", "shop", "2 shops")]
    assert prefixes == ["model_solve", "model_mu", "valid", "shop", "model_2_shops"]
