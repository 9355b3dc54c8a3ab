"""Measures of every kind that the evaluator tells apart, for any model."""

from dataclasses import replace

CLOSED = {
    "spread": "2*mean(x^2) - mean(x)^2",
    "deep": "probability(backlog > 0.75)",
    "on_threshold": "probability(x >= -1) + probability(x > 2)",
    "lost": "mean((demand - orders)*state.HIGH)",
    "excess": "mean(max(backlog - 0.5, 0)^2*(1 + state.LOW))",
    "tilted": "mean(exp(-abs(x)/2)*x^2) + mean(output.0*abs(x)^3)",
    "own_cut": "probability(x < demand - 1 and output.0 > 0) + probability(orders < demand)",
    "mixed": "deep + 2*source_rate.0 + mean(state.HIGH)",
}
INTEGRATED = {
    "root": "mean(sqrt(backlog))",
    "slow": "mean(log(1 + x^2)*orders)",
    "window": "probability(abs(x)*exp(-abs(x)) > 0.2)",
}


def with_measures(model, measures):
    """The model with these measures, in which LOW and HIGH stand for the names of its states."""
    low, high = (state.name for state in model.states)
    return replace(model, measures={k: text.replace("LOW", low).replace("HIGH", high) for k, text in measures.items()})
