"""What goes into a standalone file, in any language."""

import json
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from codegen.chain import source as chain
from codegen.evaluator.assemble import build_program
from codegen.ir.names import identifier
from codegen.ir.program import Program
from codegen.products import print_programs
from codegen.spec import PROMISED_ACCURACY, REASONS, Spec, Target
from codegen.targets.printing import given_sizes, runtime_text
from derive.n_state.steady_state import derive_chain
from derive.two_state.steady_state import derive_steady_state

# What a row's status may say in a standalone file, beyond `Status`.
INACCURATE, OUT_OF_MEMORY = 7, 8
STATUSES = {int(status): (status.name, reason or "all is well") for status, reason in REASONS.items()} | {
    INACCURATE: (
        "INACCURATE",
        f"solved, but error_estimate is above {PROMISED_ACCURACY}, or a measure is not that accurate",
    ),
    OUT_OF_MEMORY: ("OUT_OF_MEMORY", "nothing was computed"),
}
_NUMBERED = re.compile(r"\b((?:d_|by_|out_by_)?)parameter_(\d+)((?:_\d+)?)(?=\b|_so_far\b)")


class Interface(NamedTuple):
    """The names of a function's sizes and inputs in their order, and whether each output has an entry by source."""

    sizes: list[str]
    inputs: list[str]
    outputs: dict[str, bool]


@dataclass(frozen=True)
class Package:
    """`stem`, `origin` and `sources` are a user's text, and may hold anything."""

    spec: Spec
    target: Target
    sizes: dict[str, int]
    numbers: dict[str, str | list[str]]  # as decimal text
    stem: str
    origin: str
    sources: tuple[str, ...]
    jacobian: bool
    states: tuple[str, ...] = ()  # of a chain

    @cached_property
    def programs(self) -> dict[str, Program]:
        derivation, exact = derive_steady_state(), self.target == "mpmath"
        programs = {"solve": build_program(derivation, self.spec, exact)}
        if self.jacobian:
            programs["differentiate"] = build_program(derivation, replace(self.spec, task="gradient"), exact)
        return programs

    @property
    def has_quadrature(self) -> bool:
        return not self.spec.chain and self.programs["solve"].nodes is not None

    def interface(self, function: str = "solve") -> Interface:
        """What one of the file's functions takes and returns."""
        if self.spec.chain:
            inputs, outputs = chain.lengths(self.spec)
            return Interface(list(chain.SIZES), list(inputs), {name: own != "None" for name, own in outputs.items()})
        program = self.programs[function]
        by_source = {name: bool(program.axes[own]) for name, own in program.outputs.items()}
        return Interface(list(map(str, given_sizes(program))), list(map(str, program.inputs)), by_source)

    @cached_property
    def functions(self) -> str:
        """The programs' source, in which B's parameters have the user's names."""
        if self.spec.chain:
            runtime = f"{runtime_text('mpmath_runtime.py')}\n\n" * (self.target == "mpmath")
            return runtime + chain.chain_source(derive_chain(), self.spec, self.target)
        source = print_programs(self.programs, self.target)
        # What comes before `solve` has names of its own.
        start = source.index("def solve(" if self.target != "c" else "static int solve(")
        return source[:start] + _NUMBERED.sub(lambda found: self.shown(found[0]), source[start:])

    def shown(self, name: str) -> str:
        """What the file calls a variable or an output: `by_parameter_mu` for `by_parameter_0`."""
        return self._names.get(name, name)

    @cached_property
    def _names(self) -> dict[str, str]:
        taken = {str(own) for program in self.programs.values() for own in (*program.axes, *program.outputs)}
        names: dict[str, str] = {}
        for name in sorted(taken):
            if (found := _NUMBERED.fullmatch(name)) and int(found[2]) < len(self.spec.parameters):
                word = identifier(self.spec.parameters[int(found[2])]).rstrip("_")
                shown = f"{found[1]}parameter_{word}{found[3]}"
                while shown in taken:
                    shown += "_"
                taken.add(names.setdefault(name, shown))
        return names


def quoted(text: str) -> str:
    """A JSON string in ASCII, with nothing in it that could end a comment or make a C trigraph."""
    return json.dumps(text).replace("*/", r"*\/").replace("/*", r"/\u002a").replace("??", r"?\u003f")
