"""Which module may import which. An import inside a function counts like any other."""

import ast
from graphlib import CycleError, TopologicalSorter

import pytest
from paths import ROOT

LAYERS = ["derive", "codegen", "numeric", "hedgepoint"]
NAMES_OF_MEASURES = ["derive.measures.definitions", "derive.measures.vocabulary"]


def import_graph(root, packages):
    """Each module of the packages, with those of them that it imports."""
    files = {
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
        for package in packages
        for path in (root / package).rglob("*.py")
    }
    graph = {module: set() for module in files}
    for module, path in files.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                members = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[module] |= {member if member in files else node.module for member in members}
        graph[module] = {name for name in graph[module] if name.partition(".")[0] in packages}
        assert graph[module] <= files.keys(), f"{module} imports a module that does not exist"
    return graph


GRAPH = import_graph(ROOT, LAYERS)


def within(*names):
    """The modules that are, or lie under, these. Each must exist, or a rule about it would hold of nothing."""
    assert set(names) <= GRAPH.keys()
    return {module for module in GRAPH if f"{module}.".startswith(tuple(f"{name}." for name in names))}


def imported_by(modules):
    return set().union(*(GRAPH[module] for module in modules))


def reached_from(modules):
    more = modules | imported_by(modules)
    return more if more == modules else reached_from(more)


def circle(graph, package):
    """A circle of imports among a package's members, with each folder as one node, or None."""
    depth, edges = package.count(".") + 2, {}

    def member(module):
        return ".".join(module.split(".")[:depth]) if f"{module}.".startswith(f"{package}.") else None

    for module in filter(member, graph):
        edges.setdefault(member(module), set()).update(set(map(member, graph[module])) - {None, member(module)})
    try:
        TopologicalSorter(edges).prepare()
    except CycleError as error:
        return error.args[1]


@pytest.mark.parametrize("package", LAYERS)
def test_imports_run_one_way(package):
    assert imported_by(within(package)) <= within(*LAYERS[: LAYERS.index(package) + 1])


@pytest.mark.parametrize("package", sorted({module.rpartition(".")[0] for module in GRAPH} - {""}))
def test_no_package_has_a_circle(package):
    assert circle(GRAPH, package) is None


def test_a_circle_through_a_folder_and_a_late_import_is_found(tmp_path):
    (tmp_path / "top/folder").mkdir(parents=True)
    for name, text in {"a": "import top.folder.b", "folder/b": "", "folder/c": "def f(): from top import a"}.items():
        (tmp_path / "top" / f"{name}.py").write_text(text)
    assert set(circle(import_graph(tmp_path, ["top"]), "top")) == {"top.a", "top.folder"}


@pytest.mark.parametrize("package", LAYERS[:-1])
def test_a_root_has_at_most_six_modules(package):
    assert len(list((ROOT / package).glob("*.py"))) <= 6


def test_the_tests_mirror_the_source():
    folders = {path.parent.relative_to(ROOT / "tests").parts for path in (ROOT / "tests").rglob("test_*.py")}
    assert {".".join(parts) for parts in folders} - {"project", "release"} <= GRAPH.keys()


def test_neither_the_derivation_nor_the_generator_reads_the_papers_forms():
    makers = within(
        "derive.model", "derive.measures", "derive.two_state", "codegen.evaluator", "codegen.bellman", "codegen.targets"
    )
    assert reached_from(makers) & within("derive.paper") == set()
    readers = {module for module in within("codegen") if GRAPH[module] & within("derive.paper")}
    # The first stores the verdict of the comparison, and the second prints the paper's forms for the audit.
    assert readers == {"codegen.products", "codegen.stability.region_forms"}


def test_no_step_of_the_derivation_is_among_its_checks():
    users = {module for module in within("derive", "codegen") if "derive.two_state.checks" in GRAPH[module]}
    assert users == {"derive.paper.comparison", "derive.paper.chains"}


def test_the_simulator_takes_only_the_model_and_the_second_reading_of_its_formulas():
    direct = within("numeric.simulator", "numeric.model", "derive.support", "codegen.spec", *NAMES_OF_MEASURES)
    direct |= within("numeric.independent.own_measures", "numeric.independent.leaving", "numeric.independent.states")
    assert imported_by(within("numeric.simulator")) - direct == set()
    formulas = within("derive.model.dynamics", "derive.model.defection", "derive.two_state", "codegen.evaluator")
    formulas |= within("numeric.independent.balance", "numeric.independent.meanings", "numeric.evaluator")
    formulas |= within("numeric.independent.chain")
    assert reached_from(within("numeric.simulator")) & formulas == set()


def test_the_second_solution_takes_only_the_model_and_the_names_in_its_text():
    """It reaches the parser only through the model, which checks its own formulas."""
    direct = within("numeric.independent", "numeric.model", "numeric.results", "codegen.spec")
    direct |= within("derive.measures.definitions", "derive.formula.tokens", "derive.formula.functions")
    assert imported_by(within("numeric.independent")) - direct == set()
    formulas = within("derive.model.dynamics", "derive.measures.expectations", "derive.two_state", "codegen.evaluator")
    assert reached_from(within("numeric.independent")) & formulas == set()
