"""The symbols of the derivation, named so that they print as the paper writes them."""

from sympy import Symbol

x = Symbol("x", real=True)

demand_low = Symbol("mu_L", nonnegative=True)
demand_high = Symbol("mu_H", positive=True)
low_to_high = Symbol("lambda_LH", positive=True)
high_to_low = Symbol("lambda_HL", positive=True)
holding_cost = Symbol("g^+", nonnegative=True)
backlog_cost = Symbol("g^-", nonnegative=True)

# At one point and in one state: what the running sources deliver, what is asked for, and the share that leaves.
supply = Symbol("u", nonnegative=True)
demand = Symbol("d", nonnegative=True)
defection = Symbol("B", nonnegative=True)

# What a measure's integrand may also hold. `output` and `unit_profit` are those of any one source.
backlog = Symbol("backlog", nonnegative=True)
plant_capacity = Symbol("ubar_0", positive=True)
orders = Symbol("orders", nonnegative=True)
output = Symbol("u_i", nonnegative=True)
unit_profit = Symbol("A_i", real=True)
in_state = (Symbol("I_L", nonnegative=True), Symbol("I_H", nonnegative=True))
state_label = Symbol("i", integer=True, nonnegative=True)  # in a chain, the place of the present state's name
at_upper, at_lower = Symbol("I_upper", nonnegative=True), Symbol("I_lower", nonnegative=True)
point = Symbol("y", real=True)  # the argument of the distribution function

# While x rests: what one source could deliver, and the orders that the better sources leave to it.
offered = Symbol("ubar_i", nonnegative=True)
unmet = Symbol("unmet", nonnegative=True)

# One region, bottom < x < top, in which x rises in the low state and falls in the high state.
top = Symbol("R_i", real=True)
bottom = Symbol("R_{i+1}", real=True)
drift_low = Symbol("Delta^L", positive=True)
drift_high = Symbol("Delta^H", negative=True)
eta = Symbol("eta", real=True)
coefficient = Symbol("c", positive=True)

# The region above, i − 1.
drift_high_above = Symbol("Delta^H_{i-1}", negative=True)
eta_above = Symbol("eta_{i-1}", real=True)
coefficient_above = Symbol("c_{i-1}", positive=True)

# The rate at which x crosses a point in either direction, and its value at the region's two edges.
flux = Symbol("g", positive=True)
flux_top = Symbol("g_i", positive=True)
flux_bottom = Symbol("g_{i+1}", positive=True)

# The probability of the region in each state.
probability_low = Symbol("P^L", positive=True)
probability_high = Symbol("P^H", positive=True)
