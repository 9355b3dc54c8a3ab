"""The pipeline from the derivation to source. SymPy is loaded only when a product is not in the cache."""

import gc
import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from codegen.spec import Spec, Target
from codegen.toolchain.cache import cached_file, cached_text, is_cached
from derive.support.waiting import waiting

if TYPE_CHECKING:
    from codegen.ir.program import Program
    from codegen.stability.stable_forms import StableForms
    from derive.two_state.steady_state import Derivation


def product(spec: Spec, target: Target) -> tuple[str, str]:
    """The source of `solve`, and Python source that describes its inputs and outputs."""

    def produce_chain() -> tuple[str, str]:
        from codegen.chain.source import chain_signature, chain_source
        from derive.n_state.steady_state import derive_chain

        return chain_source(derive_chain(), spec, target), chain_signature(spec)

    def produce() -> tuple[str, str]:
        from codegen.evaluator.assemble import build_program
        from codegen.ir.inlining import inline_at_nodes
        from codegen.targets.printing import signature

        derivation, forms = _derivation()
        program = build_program(derivation, spec, target == "mpmath", forms)
        if target == "c" and spec.task == "results":
            inline_at_nodes(program)
        return print_programs({"solve": program}, target), signature(program)

    made = produce_chain if spec.chain else produce
    source, signature = json.loads(_stored(*_cache_key(spec, target), "generating the evaluator", made))
    return source, signature


def is_generated(spec: Spec, target: Target) -> bool:
    """Whether `product` would find its answer in the cache."""
    return is_cached(*_cache_key(spec, target))


def _cache_key(spec: Spec, target: Target) -> tuple[str, str]:
    return f"{spec.task}.{target}.json", repr(spec)


def template(spec: Spec) -> tuple[Spec, dict[str, float]]:
    """A spec whose float64 program also serves other numbers in B's formula, and the inputs that give it these."""

    def produce() -> tuple[str, dict[str, float]]:
        from codegen.rewriting.literals import with_named_literals

        return with_named_literals(spec.formula, spec.parameters)

    if not spec.formula:
        return spec, {}
    formula, literals = json.loads(
        _stored("template.json", repr((spec.formula, spec.parameters)), "reading B", produce)
    )
    return replace(spec, formula=formula, literals=tuple(literals)), literals


def proofs() -> dict[str, list[tuple[str, str, bool]]]:
    """The exact checks of the derivation and of its stable forms: each a name, a statement and whether it held."""

    def produce() -> object:
        from codegen.stability.stable_forms import prove_stable_forms
        from derive.paper.comparison import verify_derivation
        from derive.two_state.steady_state import derive_steady_state

        derivation = derive_steady_state()
        checks = [(check.name, check.statement, check.passed) for check in verify_derivation(derivation)]
        rewritten = prove_stable_forms(derivation) if all(passed for *_, passed in checks) else {}
        stable = [(name, "the stable form equals the plain one", passed) for name, passed in rewritten.items()]
        return {"derivation": checks, "stable_forms": stable}

    return dict(json.loads(_stored("proofs.json", "", "proving the derivation", produce)))


def chain_proofs() -> tuple[dict[str, str], list[tuple[str, str, bool]]]:
    """The derivation for chains: its main results as text, and its exact checks."""

    def produce() -> object:
        from derive.n_state.steady_state import derive_chain
        from derive.paper.chains import verify_chain

        derivation = derive_chain()
        found = {"M_ik": str(derivation.coupling), "f_i": str(derivation.density)}
        return [found, [(check.name, check.statement, check.passed) for check in verify_chain(derivation)]]

    found, checks = json.loads(_stored("chain_proofs.json", "", "proving the derivation", produce))
    return found, checks


def findings() -> dict[str, str]:
    """The derivation's main results, as text."""

    def produce() -> object:
        from derive.two_state.steady_state import derive_steady_state

        derivation = derive_steady_state()
        region, boundaries = derivation.region, derivation.boundaries
        found = {"eta": derivation.interior.eta, "f_L": region.densities[0], "f_H": region.densities[1]}
        found |= {"mass_upper": boundaries.mass_upper, "mass_lower": boundaries.mass_lower}
        found |= {"X": region.X.general, "Q": region.Q.general}
        return {name: str(formula) for name, formula in found.items()}

    return dict(json.loads(_stored("findings.json", "", "deriving the steady state", produce)))


def series_summary() -> dict[str, float]:
    """Where the stable kernel switches to its series, and how long that is."""

    def produce() -> object:
        from codegen.stability.stable_forms import stable_forms
        from derive.two_state.steady_state import derive_steady_state

        series = stable_forms(derive_steady_state()).series
        return {"switch_point": float(series.radius), "series_terms": len(series.coefficients)}

    return dict(json.loads(_stored("series.json", "", "deriving the series", produce)))


def print_programs(programs: Mapping[str, "Program"], target: Target) -> str:
    """Source with one function for each program, under its name."""
    from codegen.targets.c_target import c_source
    from codegen.targets.mpmath_target import mpmath_source
    from codegen.targets.numpy_target import numpy_source

    return {"c": c_source, "numpy": numpy_source, "mpmath": mpmath_source}[target](programs)


def _derivation() -> tuple["Derivation", "StableForms"]:
    """The derivation for two states and its stable forms, which no B changes."""
    import pickle

    def produce() -> bytes:
        from codegen.stability.stable_forms import stable_forms
        from derive.two_state.steady_state import derive_steady_state

        with waiting("deriving the steady state"):
            return pickle.dumps((derive_steady_state(), stable_forms(derive_steady_state())))

    derivation, forms = pickle.loads(cached_file("derivation.pickle", "", produce)[0])
    return derivation, forms


def _stored(name: str, inputs: str, work: str, produce: Callable[[], object]) -> str:
    """What `produce` returns, as JSON from the cache. `work` names it to a user who has to wait."""

    def as_text() -> str:
        # SymPy makes millions of objects and few cycles, so the collector would take a sixth of the time for nothing.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            with waiting(work):
                return json.dumps(produce())
        finally:
            if was_collecting:
                gc.enable()

    return cached_text(name, inputs, as_text)
