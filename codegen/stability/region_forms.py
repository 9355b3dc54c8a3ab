"""A region's X and Q as text in the formula language, so that an audit can run each version without SymPy."""

import json

from codegen.toolchain.cache import cached_text


def region_forms() -> dict[str, dict[str, str]]:
    """`[version][integral]`. The `stable` ones take the kernels, and are for a flux of 1 at the heavy edge.

    The others take `eta`, `top` and `bottom`. `derived` also has the flux's profile, at `x`.
    """
    return dict(json.loads(cached_text("region_forms.json", "", _produce)))


def _produce() -> str:
    from sympy import Eq, Expr, Piecewise, Symbol

    from codegen.stability import stable_forms as stable
    from derive.formula.language import from_sympy
    from derive.model import symbols as s
    from derive.paper import forms as paper
    from derive.two_state.steady_state import derive_steady_state

    def either(general: Expr, at_zero: Expr) -> Expr:
        return Piecewise((at_zero, Eq(s.eta, 0)), (general, True))

    derivation = derive_steady_state()
    region, forms = derivation.region, stable.stable_forms(derivation)
    versions = {
        "paper": {"X": either(paper.X, paper.X_AT_ZERO), "Q": either(paper.Q, paper.Q_AT_ZERO)},
        "derived": {
            "X": either(region.X.general, region.X.at_zero),
            "Q": either(region.Q.general, region.Q.at_zero),
            "profile": region.profile,
        },
        "stable": {"X": forms.integral, "Q": forms.absolute_moment},
    }
    names = {s.top: "top", s.bottom: "bottom", stable.width: "width", stable.distance: "distance"}
    symbols = {symbol: Symbol(name) for symbol, name in (names | {stable.near_moment: "near_moment"}).items()}
    return json.dumps(
        {
            version: {name: from_sympy(form.xreplace(symbols)) for name, form in own.items()}
            for version, own in versions.items()
        }
    )
