"""The choice between modes at one value of B, in plain floats: this is the innermost loop of every descent."""

from codegen.spec import TIE_TOLERANCE
from derive.model.states import HIGH, LOW
from numeric.optimizer.descent import Descent
from numeric.optimizer.zones import Zone


class Modes:
    """The modes in which x rises in the low state and falls in the high state, and the Bellman equations for them."""

    def __init__(self, descent: Descent, zone: Zone) -> None:
        problem = descent.problem
        self.descent, self.problem, self.zone, self.formulas = descent, problem, zone, problem.formulas
        self.cost_slope = problem.cost_slope(zone)
        self.supplies = [menu.supplies.tolist() for menu in problem.menus]
        self.earnings = [menu.earnings.tolist() for menu in problem.menus]
        self.switches = [menu.switches.tolist() for menu in problem.menus]
        self.move_to(zone.level)

    def move_to(self, defection: float) -> None:
        """Use this value of B from now on."""
        low, high = (menu.demand for menu in self.problem.menus)
        drift = self.formulas.drift
        self.drifts = [
            [drift(supply, low, defection) for supply in self.supplies[LOW]],
            [drift(supply, high, defection) for supply in self.supplies[HIGH]],
        ]
        self.rising = [mode for mode, drift in enumerate(self.drifts[LOW]) if drift > TIE_TOLERANCE * low]
        self.falling = [mode for mode, drift in enumerate(self.drifts[HIGH]) if drift < -TIE_TOLERANCE * high]

    def marginal(self, state: int, mode: int, x: float, difference: float) -> float:
        """The marginal value of surplus at which the mode's Hamiltonian is the gain."""
        earnings, drift = self.earnings[state][mode], self.drifts[state][mode]
        return self.formulas.marginal[state](self.descent.gain, earnings, drift, self.cost_slope, x, difference)

    def spare(self, state: int, mode: int, switch: int, x: float, difference: float) -> float:
        """The gain less the mode's Hamiltonian, at the marginal value where mode `switch` gives way to the next."""
        line = self.earnings[state][mode], self.drifts[state][mode], self.switches[state][switch]
        return self.descent.gain - self.formulas.hamiltonian[state](*line, self.cost_slope, x, difference)

    def steepest(self, x: float, difference: float) -> tuple[int, int]:
        """The modes that give the steepest W′ that the inequalities allow."""
        low = min(self.rising, key=lambda mode: self.marginal(LOW, mode, x, difference))
        return low, max(self.falling, key=lambda mode: self.marginal(HIGH, mode, x, difference))

    def numbers(self, low: int, high: int) -> tuple[float, ...]:
        """The gain, then the earnings and drift of each mode: how the formulas for a pair of modes begin."""
        earnings, drifts = self.earnings, self.drifts
        return self.descent.gain, earnings[LOW][low], drifts[LOW][low], earnings[HIGH][high], drifts[HIGH][high]

    def slope(self, x: float, difference: float) -> float:
        """The steepest W′ that the inequalities allow."""
        return self.formulas.slope(*self.numbers(*self.steepest(x, difference)), self.cost_slope, x, difference)
