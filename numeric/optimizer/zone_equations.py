"""The choice between modes at one value of B, in plain floats: this is the innermost loop of every trajectory."""

from codegen.spec import TIE_TOLERANCE
from derive.model.states import HIGH, LOW
from numeric.optimizer.trajectory import Trajectory
from numeric.optimizer.zones import Zone


class ZoneEquations:
    """The modes in which x rises in the low state and falls in the high state, and the Bellman equations for them."""

    def __init__(self, trajectory: Trajectory, zone: Zone) -> None:
        problem = trajectory.problem
        self.trajectory, self.problem, self.zone, self.formulas = trajectory, problem, zone, problem.formulas
        self.cost_slope = problem.cost_slope(zone)
        self.demands = [table.demand for table in problem.mode_tables]
        self.supplies = [table.supplies.tolist() for table in problem.mode_tables]
        self.earnings = [table.earnings.tolist() for table in problem.mode_tables]
        self.switches = [table.switches.tolist() for table in problem.mode_tables]
        self.set_defection(zone.constant)

    def set_defection(self, defection: float) -> None:
        """Use this value of B from now on."""
        low, high = self.demands
        self.drifts = [
            [self.formulas.drift(supply, demand, defection) for supply in supplies]
            for supplies, demand in zip(self.supplies, self.demands, strict=True)
        ]
        self.rising = [mode for mode, drift in enumerate(self.drifts[LOW]) if drift > TIE_TOLERANCE * low]
        self.falling = [mode for mode, drift in enumerate(self.drifts[HIGH]) if drift < -TIE_TOLERANCE * high]

    def marginal(self, state: int, mode: int, x: float, difference: float) -> float:
        """The marginal value of surplus at which the mode's Hamiltonian is the gain."""
        earnings, drift = self.earnings[state][mode], self.drifts[state][mode]
        return self.formulas.marginal[state](self.trajectory.gain, earnings, drift, self.cost_slope, x, difference)

    def slack(self, state: int, mode: int, switch: int, x: float, difference: float) -> float:
        """The gain less the mode's Hamiltonian, at the marginal value where mode `switch` gives way to the next."""
        line = self.earnings[state][mode], self.drifts[state][mode], self.switches[state][switch]
        return self.trajectory.gain - self.formulas.hamiltonian[state](*line, self.cost_slope, x, difference)

    def steepest(self, x: float, difference: float) -> tuple[int, int]:
        """The modes that give the steepest W′ that the inequalities allow."""
        low = min(self.rising, key=lambda mode: self.marginal(LOW, mode, x, difference))
        return low, max(self.falling, key=lambda mode: self.marginal(HIGH, mode, x, difference))

    def arguments(self, low: int, high: int) -> tuple[float, ...]:
        """The gain, then the earnings and drift of each mode: how the formulas for a pair of modes begin."""
        earnings, drifts = self.earnings, self.drifts
        return self.trajectory.gain, earnings[LOW][low], drifts[LOW][low], earnings[HIGH][high], drifts[HIGH][high]

    def slope(self, x: float, difference: float) -> float:
        """The steepest W′ that the inequalities allow."""
        return self.formulas.slope(*self.arguments(*self.steepest(x, difference)), self.cost_slope, x, difference)
