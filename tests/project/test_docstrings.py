"""Every public name describes its arguments and its result, and has an example that prints what it says."""

import doctest
import inspect
import re

import pytest

import hedgepoint as hp

SECTIONS = ["Args", "Returns", "Raises", "Example"]
PUBLIC = {name: getattr(hp, name) for name in hp.__all__} | {
    f"{owner.__name__}.{name}": member.fget if isinstance(member, property) else member
    for owner in (hp.Evaluator, hp.Results)
    for name, member in vars(owner).items()
    if name == "__call__" or not name.startswith("_")
}


def sections(documented):
    _, *parts = re.split(r"^(\w+):\n", inspect.cleandoc(documented.__doc__), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def arguments(documented):
    function = vars(documented).get("__init__") if inspect.isclass(documented) else documented
    return [name for name in inspect.signature(function).parameters if name != "self"] if function else []


@pytest.mark.parametrize("name", PUBLIC)
def test_the_arguments_and_the_result_are_described(name):
    found = sections(PUBLIC[name])
    assert list(found) == [title for title in SECTIONS if title in found]
    assert re.findall(r"^    \**(\w+): \S", found.get("Args", ""), re.MULTILINE) == arguments(PUBLIC[name])
    assert inspect.isclass(PUBLIC[name]) or found["Returns"].strip()


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_prints_what_it_says(name, tmp_path, monkeypatch):
    # An empty folder and no names, as an installed user has.
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(sections(PUBLIC[name])["Example"], {}, name, None, 0)
    assert any(example.want for example in test.examples), "it shows no output"
    used = name.replace(".__call__", "").rpartition(".")[2].lower()
    assert any(used in example.source.lower() for example in test.examples), "it does not use what it describes"
    report = []
    assert not doctest.DocTestRunner(verbose=False).run(test, out=report.append).failed, "".join(report)
