"""The pipeline from the derivation to source. SymPy is loaded only when a product is not in the cache."""

import json
from typing import TYPE_CHECKING

from codegen.spec import Spec, Target
from codegen.toolchain.cache import cached_text

if TYPE_CHECKING:
    from collections.abc import Mapping

    from codegen.ir.program import Program


def product(spec: Spec, target: Target) -> tuple[str, str]:
    """The source of `solve`, and Python source that describes its inputs and outputs."""

    def produce_chain() -> str:
        from codegen.chain.source import chain_signature, chain_source
        from derive.n_state.steady_state import derive_chain

        return json.dumps([chain_source(derive_chain(), spec, target), chain_signature(spec)])

    def produce() -> str:
        from codegen.evaluator.assemble import build_program
        from codegen.targets.printing import signature
        from derive.two_state.steady_state import derive_steady_state

        program = build_program(derive_steady_state(), spec, exact=target == "mpmath")
        return json.dumps([print_programs({"solve": program}, target), signature(program)])

    source, signature = json.loads(
        cached_text(f"{spec.task}.{target}.json", repr(spec), produce_chain if spec.chain else produce)
    )
    return source, signature


def proofs() -> dict[str, list[tuple[str, str, bool]]]:
    """The exact checks of the derivation and of its stable forms: each a name, a statement and whether it held."""

    def produce() -> str:
        from codegen.stability.stable_forms import prove_stable_forms
        from derive.paper.comparison import verify_derivation
        from derive.two_state.steady_state import derive_steady_state

        derivation = derive_steady_state()
        checks = [(check.name, check.statement, check.passed) for check in verify_derivation(derivation)]
        rewritten = prove_stable_forms(derivation) if all(passed for *_, passed in checks) else {}
        stable = [(name, "the stable form equals the plain one", passed) for name, passed in rewritten.items()]
        return json.dumps({"derivation": checks, "stable_forms": stable})

    return dict(json.loads(cached_text("proofs.json", "", produce)))


def chain_proofs() -> tuple[dict[str, str], list[tuple[str, str, bool]]]:
    """The derivation for chains: its main results as text, and its exact checks."""

    def produce() -> str:
        from derive.n_state.steady_state import derive_chain
        from derive.paper.chains import verify_chain

        derivation = derive_chain()
        found = {"M_ik": str(derivation.coupling), "f_i": str(derivation.density)}
        return json.dumps([found, [(check.name, check.statement, check.passed) for check in verify_chain(derivation)]])

    found, checks = json.loads(cached_text("chain_proofs.json", "", produce))
    return found, checks


def findings() -> dict[str, str]:
    """The derivation's main results, as text."""

    def produce() -> str:
        from derive.two_state.steady_state import derive_steady_state

        derivation = derive_steady_state()
        region, boundaries = derivation.region, derivation.boundaries
        found = {"eta": derivation.interior.eta, "f_L": region.densities[0], "f_H": region.densities[1]}
        found |= {"mass_upper": boundaries.mass_upper, "mass_lower": boundaries.mass_lower}
        found |= {"X": region.X.general, "Q": region.Q.general}
        return json.dumps({name: str(formula) for name, formula in found.items()})

    return dict(json.loads(cached_text("findings.json", "", produce)))


def series_summary() -> dict[str, float]:
    """Where the stable kernel switches to its series, and how long that is."""

    def produce() -> str:
        from codegen.stability.stable_forms import stable_forms
        from derive.two_state.steady_state import derive_steady_state

        series = stable_forms(derive_steady_state()).series
        return json.dumps({"switch_point": float(series.radius), "series_terms": len(series.coefficients)})

    return dict(json.loads(cached_text("series.json", "", produce)))


def print_programs(programs: "Mapping[str, Program]", target: Target) -> str:
    """Source with one function for each program, under its name."""
    from codegen.targets.c_target import c_source
    from codegen.targets.mpmath_target import mpmath_source
    from codegen.targets.numpy_target import numpy_source

    return {"c": c_source, "numpy": numpy_source, "mpmath": mpmath_source}[target](programs)
