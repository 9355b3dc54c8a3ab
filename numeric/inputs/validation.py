"""What makes a model valid. Faults carry the keys of the model file, however the model was built.

Whether a valid model has a steady state is for the evaluator to find.
"""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from derive.formula.syntax import VARIABLES, names, parse
from derive.formula.tokens import canonical, is_name
from derive.support import input_limits
from derive.support.errors import Fault, HedgepointWarning, InputError, nearest, quoted
from numeric.inputs.chains import AnyDemand, ChainState, checked_markov, checked_states, is_chain, unreliable_places
from numeric.inputs.distributions import is_python_function
from numeric.inputs.own_formulas import checked_measures
from numeric.inputs.parts import (
    ConstantDemand,
    Defection,
    Demand,
    Formula,
    Interval,
    MarkovDemand,
    Named,
    Policy,
    Rule,
    Source,
    Staircase,
    Steps,
    Table,
)
from numeric.inputs.value_checks import ANY, FINITE, NONNEGATIVE, POSITIVE, SHARE, Range, ValueChecker, is_list

_BREAKPOINT = Range(lambda x: -math.inf < x <= 0, "a finite number, 0 or below", "A backlog of 2 is x = -2.")
_WORDS = {None: -math.inf, "never": -math.inf, "always": math.inf}
_STEPS = Range(
    lambda n: 1 <= n <= input_limits.STEPS and n == int(n), f"a whole number from 1 to {input_limits.STEPS:,}"
)


def checked_fields(
    demand: object,
    sources: object,
    defection: object,
    holding_cost: object,
    backlog_cost: object,
    policy: object,
    file: str,
    measures: object,
) -> dict[str, object]:
    """A model's fields in their normal form. Raises InputError with every fault, and warns of what is unusual."""
    check = ValueChecker()
    demand = _demand(check, demand)
    holding_cost = check.number("inventory.holding_cost", holding_cost, NONNEGATIVE)
    backlog_cost = check.number("inventory.backlog_cost", backlog_cost, NONNEGATIVE)
    sources = _sources(check, sources, demand)
    defection = _defection(check, defection, sources)
    if policy is not None and not isinstance(policy, Policy):
        check.mistyped("policy", policy, "a Policy")
    elif demand and is_chain(demand, sources):
        states = checked_states(check, demand, sources)
        policy = policy and _policy_by_state(check, policy, len(sources), states)
    elif policy and (demand or not policy.states):
        policy = _policy(check, policy, len(sources), isinstance(demand, ConstantDemand))
    measures = checked_measures(check, measures, sources, demand)
    if check.faults:
        raise InputError(*check.faults).in_file(file)
    for warning in check.warnings:
        warnings.warn(str(replace(warning, file=file)), HedgepointWarning, stacklevel=4)
    # Sweeps rebuild a model often. Its steps or table, which may be long, cannot change and are checked once.
    object.__setattr__(defection, "_checked", True)
    return {
        "demand": demand,
        "holding_cost": holding_cost,
        "backlog_cost": backlog_cost,
        "sources": sources,
        "defection": defection,
        "policy": policy,
        "measures": measures,
    }


def _demand(check: ValueChecker, demand: Any) -> AnyDemand | None:
    if isinstance(demand, MarkovDemand):
        return checked_markov(check, demand)
    if isinstance(demand, ConstantDemand):
        return ConstantDemand(check.number("demand.rate", demand.rate, POSITIVE))
    if not isinstance(demand, Demand):
        check.mistyped("demand", demand, "a Demand, a ConstantDemand or a MarkovDemand")
        return None
    high, low = check.number("demand.high", demand.high, POSITIVE), check.number("demand.low", demand.low, NONNEGATIVE)
    if low > high:
        check.refuse("demand.low", f"{low} is above demand.high, {high}", "Swap the two, and their switching rates.")
    high_to_low = check.number("demand.high_to_low", demand.high_to_low, POSITIVE)
    return Demand(high, low, high_to_low, check.number("demand.low_to_high", demand.low_to_high, POSITIVE))


def _sources(check: ValueChecker, given: Any, demand: AnyDemand | None) -> tuple[Source, ...]:
    entries = check.entries("source", given, input_limits.SOURCES)
    if entries is None:
        return ()
    if not entries or not all(isinstance(entry, Source) for entry in entries):
        check.mistyped("source", given, "one Source or more", "A firm with no plant has one of capacity 0.")
        return ()
    # Under constant demand something must fail, or x would not move.
    plant_must_fail = isinstance(demand, ConstantDemand) and not unreliable_places(entries)
    sources = tuple(_source(check, index, own, plant_must_fail and not index) for index, own in enumerate(entries))
    for index, (earlier, source) in enumerate(pairwise(sources), 1):
        if source.unit_profit > earlier.unit_profit:
            cause = f"{source.unit_profit} is above the {earlier.unit_profit} of the source before it"
            fix = "List the sources by falling unit profit, and reorder the policy's entries to match."
            check.refuse(f"source.{index}.unit_profit", cause, fix)
    first: dict[str, int] = {}
    for index, source in enumerate(sources):
        if first.setdefault(source.name, index) != index:
            cause = f"{quoted(source.name)} is also the name of source {first[source.name]}"
            check.refuse(f"source.{index}.name", cause, "Give each source its own name.")
    return sources


def _source(check: ValueChecker, index: int, source: Source, must_fail: bool) -> Source:
    key = f"source.{index}"
    if not isinstance(source.name, str | None):
        check.mistyped(f"{key}.name", source.name, "text", "Put it in quotes.")
    name = str(source.name) if isinstance(source.name, str) and source.name else f"sub{index}" if index else "plant"
    capacity = check.number(f"{key}.capacity", source.capacity, NONNEGATIVE)
    unit_profit = check.number(f"{key}.unit_profit", source.unit_profit, FINITE)
    given = {"failure_rate": source.failure_rate, "repair_rate": source.repair_rate}
    fails = must_fail or unreliable_places([source])
    rates = [check.number(f"{key}.{field}", rate, POSITIVE) for field, rate in given.items() if fails]
    return Source(name, capacity, unit_profit, *rates)


def _defection(check: ValueChecker, defection: Any, sources: tuple[Source, ...]) -> Defection | None:
    if isinstance(defection, Steps | Table):
        if hasattr(defection, "_checked"):
            return defection
        return _steps(check, defection) if isinstance(defection, Steps) else _table(check, defection)
    if not isinstance(defection, Formula | Staircase):
        fix = 'Write Formula("1 - exp(-backlog/4)"), or Formula(d) for a frozen scipy.stats distribution d.'
        wanted = "Steps, a Formula, a Staircase or a Table"
        check.mistyped("defection", defection, wanted, fix if is_python_function(defection) else "")
        return None
    parameters = _parameters(check, defection.parameters)
    used = _formula(check, defection.formula, parameters)
    if "lead_time" in used and sources and sources[0].capacity == 0:
        cause = "lead_time is backlog / plant capacity, and that capacity is 0"
        check.refuse("defection.formula", cause, "Write the formula in backlog.")
    if not hasattr(defection, "_checked"):
        unused = (name for name in parameters if name not in used)
        check.warnings += [Fault(f"defection.parameters.{name}", "is not used in the formula") for name in unused]
    if isinstance(defection, Formula):
        return Formula(defection.formula, parameters)
    steps = check.number("defection.steps", defection.steps, _STEPS)
    width = check.number("defection.step_width", defection.step_width, POSITIVE)
    return Staircase(defection.formula, parameters, 0 if math.isnan(steps) else int(steps), width)


def _steps(check: ValueChecker, steps: Steps) -> Steps | None:
    breakpoints = check.numbers("defection.breakpoints", steps.breakpoints, _BREAKPOINT, input_limits.STEPS)
    levels = check.numbers("defection.levels", steps.levels, SHARE, input_limits.STEPS + 1)
    for index, (earlier, later) in enumerate(pairwise(breakpoints or ()), 1):
        if later > earlier:
            fix = "List the breakpoints from 0 downward, and the levels to match."
            check.refuse(f"defection.breakpoints.{index}", f"{later} is above the {earlier} before it", fix)
            break
    if breakpoints is None or levels is None:
        return None
    if len(levels) != len(breakpoints) + 1:
        cause = f"has {len(levels)} entries for {len(breakpoints)} breakpoints"
        check.refuse("defection.levels", cause, f"Give {len(breakpoints) + 1}: the last holds below them all.")
    _warn_if_falling(check, "defection.levels", levels)
    return Steps(breakpoints, levels)


def _table(check: ValueChecker, table: Table) -> Table | None:
    backlog = check.numbers("defection.backlog", table.backlog, NONNEGATIVE, input_limits.TABLE_ROWS + 1)
    shares = check.numbers("defection.defection", table.defection, SHARE, input_limits.TABLE_ROWS + 1)
    if not isinstance(table.between, str) or table.between not in ("step", "linear", "pchip"):
        check.mistyped("defection.between", table.between, '"step", "linear" or "pchip"')
    if backlog is None or shares is None:
        return None
    if not backlog or len(backlog) != len(shares):
        check.refuse("defection", f"has {len(backlog)} backlogs and {len(shares)} shares", "Give one of each a row.")
        return None
    rows = sorted(zip(backlog, shares, strict=True))
    for (earlier, _), (later, _) in pairwise(rows):
        if earlier == later:
            check.refuse("defection.backlog", f"has two rows for {later}", "Keep one.")
    backlog, shares = zip(*rows if rows[0][0] == 0 else [(0.0, 0.0), *rows], strict=True)
    _warn_if_falling(check, "defection.table", shares)
    return Table(backlog, shares, table.between, from_lead_times=bool(table.from_lead_times))


def _warn_if_falling(check: ValueChecker, key: str, shares: tuple[float, ...]) -> None:
    for earlier, later in pairwise(shares):
        if later < earlier:
            cause = f"B is not monotone: it falls from {earlier} to {later} as the backlog grows"
            check.warnings.append(Fault(key, cause, "The model is solved as given."))
            return


def _parameters(check: ValueChecker, given: Any) -> dict[str, float]:
    if not isinstance(given, Mapping) or len(given) > input_limits.PARAMETERS:
        wanted = f"at most {input_limits.PARAMETERS} names with their values"
        check.mistyped("defection.parameters", given, wanted, "Write {gamma = 0.5, x0 = -3}.")
        return {}
    parameters: dict[str, float] = {}
    for written, value in given.items():
        name, key = canonical(str(written)), f"defection.parameters.{written}"
        if not is_name(name):
            check.refuse(key, "is not a name", "Use letters, digits and underscores, starting with a letter.")
        elif name in (*VARIABLES, "pi"):
            check.refuse(key, f"{name} already has a meaning in a formula", "Choose another name.")
        elif name in parameters:
            check.refuse(key, f"{name} is given twice", "A Greek letter and its spelled-out name are one name.")
        parameters[name] = check.number(key, value, FINITE)
    return parameters


def _formula(check: ValueChecker, formula: Any, parameters: Mapping[str, float]) -> frozenset[str]:
    """The names that the formula uses."""
    if not isinstance(formula, str):
        check.mistyped("defection.formula", formula, "text", "Put it in quotes.")
        return frozenset()
    try:
        used = names(parse(formula))
    except InputError as error:
        check.faults += [replace(fault, key="defection.formula") for fault in error.faults]
        return frozenset()
    for name in sorted(used.difference(VARIABLES, parameters)):
        guess = "For a power of e, write exp(...)." if name in ("e", "E") else nearest(name, [*VARIABLES, *parameters])
        fix = f"{guess} The variables are x, backlog and lead_time; any other name needs a value in parameters."
        check.refuse("defection.formula", f"the name {quoted(name)} is unknown", fix.strip())
    return used


def _policy(check: ValueChecker, policy: Policy, sources: int, unreliable: bool) -> Policy:
    names = ("up", "down") if unreliable else ("low", "high")
    if policy.states:
        rows = _policy_by_state(check, policy, sources, [ChainState(own, 0, (), (own,)) for own in names]).states
        return Policy(*(rows.get(own, ()) for own in names))
    return Policy(*(_row(check, own, row, sources) for own, row in zip(names, (policy.low, policy.high), strict=True)))


def _policy_by_state(check: ValueChecker, policy: Policy, sources: int, states: list[ChainState]) -> Policy:
    """With its rows in the states' order. `low` and `high` stand for the rows of those names, or for up and down."""
    if not isinstance(policy.states, Mapping):
        check.mistyped("policy", policy.states, "rules by the state's name")
        return policy
    known = list(dict.fromkeys(name for state in states for name in reversed(state.rows)))
    pair = zip(("up", "down") if "down" in known else ("low", "high"), (policy.low, policy.high), strict=True)
    given = {name: row for name, row in pair if not is_list(row) or len(row)} | dict(policy.states)
    for name in [name for name in given if name not in known and states][:100]:
        fix = nearest(str(name), known) or f"The states are {', '.join(known[:12])}{', …' * bool(known[12:])}."
        check.refuse(
            f"policy.{name if name and len(str(name)) < 60 else quoted(name)}", "is not a state of this model", fix
        )
    for name in dict.fromkeys(state.rows[-1] for state in states if given.keys().isdisjoint(state.rows)):
        check.refuse(f"policy.{name}", "is missing", "Give a row for each state of the demand.")
    return Policy(states=Named((name, _row(check, name, given[name], sources)) for name in known if name in given))


def _row(check: ValueChecker, state: str, given: object, sources: int) -> tuple[Rule, ...]:
    key = f"policy.{state}"
    rules = check.entries(key, given, input_limits.SOURCES)
    if rules is not None and sources and len(rules) != sources:
        fix = "Give one for each source, in order; -inf means never."
        check.refuse(key, f"has {len(rules)} entries for {sources} sources", fix)
    return tuple(_rule(check, f"{key}.{index}", rule) for index, rule in enumerate(rules or ()))


def _rule(check: ValueChecker, key: str, rule: Any) -> Rule:
    # None is how JSON gives −∞, and "never" is how tables do.
    if rule is None or (isinstance(rule, str) and rule in _WORDS):
        return _WORDS[rule]
    if not is_list(rule):
        return check.number(key, rule, ANY)
    intervals = []
    for index, band in enumerate(check.entries(key, rule, input_limits.STEPS) or ()):
        if not is_list(band) or len(band) != 2:
            check.mistyped(key, rule, "a threshold or a list of intervals", "Write bands as [[-inf, -0.5], [0, 1.4]].")
            return ()
        ends = (-math.inf if band[0] is None else band[0], math.inf if band[1] is None else band[1])
        bottom, top = (check.number(f"{key}.{index}.{place}", end, ANY) for place, end in enumerate(ends))
        if bottom > top:
            check.refuse(f"{key}.{index}", f"runs from {bottom} down to {top}", "Put the lower end first.")
        if bottom < top:
            intervals.append((bottom, top))
    merged: list[Interval] = []
    for bottom, top in sorted(intervals):
        if merged and bottom <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], top))
        else:
            merged.append((bottom, top))
    return tuple(merged)
