"""A standalone C99 source file and its header."""

import re

from codegen.spec import PROMISED_ACCURACY
from codegen.standalone.heading import heading
from codegen.standalone.layout import wrapped
from codegen.standalone.naming import c_prefix
from codegen.standalone.package import STATUSES, Interface, Package
from codegen.targets.printing import indented

_HEADER = """\
{comment}

#ifndef {PREFIX}_H
#define {PREFIX}_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {{
#endif

enum {prefix}_status {{
{statuses}
}};

/* A threshold of -INFINITY means never. */
typedef struct {{
{inputs}
}} {prefix}_inputs;

/* Where there is no steady state, every measure is NaN. Each of the model's own has an estimate of its absolute
   error, which is infinite if it diverges. */
typedef struct {{
{results}
}} {prefix}_results;

/* The model's own numbers. Copy them, and change what you like. */
extern const {prefix}_inputs {prefix}_defaults;

/* One model, or with null inputs the defaults. Returns its status. */
int {prefix}_evaluate(const {prefix}_inputs *inputs, {prefix}_results *results);

/* Many models. Each result holds its own status, and the first that is not 0 is returned. */
int {prefix}_evaluate_batch(size_t count, const {prefix}_inputs *inputs, {prefix}_results *results);
{gradient}
#ifdef __cplusplus
}}
#endif

#endif
"""

_GRADIENT_DECLARATION = """
/* The derivatives, with respect to each input, of the sum of the results times `weights`. Returns the status. */
int {prefix}_gradient(const {prefix}_inputs *inputs, const {prefix}_results *weights, {prefix}_inputs *gradient);
"""

_ENTRY_POINTS = """\
/* The model's numbers, and the functions that the header declares */

const {prefix}_inputs {prefix}_defaults = {{
{defaults}
}};

static const ptrdiff_t SIZES[] = {{{sizes}}};

#define FIELD(array, name) {{(double *)&(array)->name, sizeof *(array) / sizeof(double), 1}}

int {prefix}_evaluate_batch(size_t count, const {prefix}_inputs *inputs, {prefix}_results *results)
{{
    if (count == 0) return {PREFIX}_SOLVED;
{columns}
    if (solve(SIZES, given, wanted, (ptrdiff_t)count)) return {PREFIX}_OUT_OF_MEMORY;
    int first = {PREFIX}_SOLVED;
    for (size_t row = 0; row < count; row++) {{{accuracy}
        if (!first) first = (int)results[row].status;
    }}
    return first;
}}

int {prefix}_evaluate(const {prefix}_inputs *inputs, {prefix}_results *results)
{{
    return {prefix}_evaluate_batch(1, inputs ? inputs : &{prefix}_defaults, results);
}}
"""

_GRADIENT = """
int {prefix}_gradient(const {prefix}_inputs *inputs, const {prefix}_results *weights, {prefix}_inputs *gradient)
{{
    double status = 0;
    if (!inputs) inputs = &{prefix}_defaults;
{columns}
    return differentiate(SIZES, given, wanted, 1) ? {PREFIX}_OUT_OF_MEMORY : (int)status;
}}
"""


def c_files(package: Package) -> tuple[str, str]:
    """The texts of the source file and of the header."""
    prefix = c_prefix(package.stem, package.functions)
    names, program = {"prefix": prefix, "PREFIX": prefix.upper()}, package.interface()
    fields = _field_names(package)
    usage = "It needs C99 and libm. The header declares what to call, and the model's numbers are the defaults."
    comment = "\n".join(["/*", *(f" * {line}".rstrip() for line in heading(package, usage)), " */"])

    statuses = [
        line
        for code, (name, reason) in sorted(STATUSES.items())
        for line in (f"/* {reason} */", f"{prefix.upper()}_{name} = {code},")
    ]
    count = package.sizes["source_count"]
    header = _HEADER.format(
        **names,
        comment=comment,
        statuses=_block(statuses),
        inputs=_block([_declaration(fields[name], value) for name, value in package.numbers.items()]),
        results=_block(
            [
                f"double {fields.get(name, name)}{f'[{count}]' * by_source};"
                for name, by_source in program.outputs.items()
            ]
        ),
        gradient=_GRADIENT_DECLARATION.format(**names) * package.jacobian,
    )

    doubts = [f"results[row].error_estimate > {PROMISED_ACCURACY}"] * package.spec.smooth
    for output in package.spec.measure_outputs.values():
        value, error = (f"results[row].{fields[own]}" for own in (output, f"{output}_error"))
        doubts.append(f"!results[row].status && !({error} <= {PROMISED_ACCURACY} * fabs({value}) + 1e-300)")
    entry_points = _ENTRY_POINTS.format(
        **names,
        defaults=_block([f".{fields[name]} = {_initializer(value)}," for name, value in package.numbers.items()]),
        sizes=", ".join(str(package.sizes[size]) for size in program.sizes),
        columns=_columns(program, fields, [f"FIELD(results, {fields.get(name, name)})" for name in program.outputs]),
        accuracy="".join(
            f"\n        if ({own})\n            results[row].status = {prefix.upper()}_INACCURATE;" for own in doubts
        ),
    )
    if package.jacobian:
        program = package.interface("differentiate")
        wanted = {f"by_{name}": f"FIELD(gradient, {field})" for name, field in fields.items()} | {
            "status": "{&status, 1, 1}"
        }
        columns = _columns(program, fields, [wanted.get(name, "{NULL, 0, 0}") for name in program.outputs])
        entry_points += _GRADIENT.format(**names, columns=columns)
    source = "\n\n".join([f'#include "{package.stem}.h"', package.functions, entry_points])
    return f"{comment}\n\n{wrapped(source)}", wrapped(header)


def _field_names(package: Package) -> dict[str, str]:
    """The field of each input and of each own measure. A prefix keeps a user's name from being a keyword."""
    fields = {name: name for name in package.numbers}
    for place, name in enumerate(package.spec.parameters):
        if re.fullmatch(r"[A-Za-z_]\w*", name, flags=re.ASCII):
            fields[f"parameter_{place}"] = f"parameter_{name}"
    for place, (name, output) in enumerate(package.spec.measure_outputs.items()):
        word = name if re.fullmatch(r"[A-Za-z_]\w*", name, flags=re.ASCII) else place
        fields |= {output: f"measure_{word}", f"{output}_error": f"error_of_{word}"}
    return fields


def _declaration(field: str, value: str | list[str]) -> str:
    if not isinstance(value, list):
        return f"double {field};"
    return f"double {field}[{len(value)}];" if value else f"double {field}[1]; /* unused */"


def _initializer(value: str | list[str]) -> str:
    if isinstance(value, list):
        return "{" + (", ".join(map(_initializer, value)) or "0") + "}"
    return repr(float(value)).replace("inf", "INFINITY")


def _columns(program: Interface, fields: dict[str, str], wanted: list[str]) -> str:
    weighted = {name: name.removeprefix("weight_of_") for name in program.inputs}
    given = [
        f"FIELD(inputs, {fields[name]})" if key == name else f"FIELD(weights, {fields.get(key, key)})"
        for name, key in weighted.items()
    ]
    lines = []
    for name, columns in (("given", given), ("wanted", wanted)):
        lines += [f"const column {name}[] = {{", *indented(f"{own}," for own in columns), "};"]
    return _block(lines)


def _block(lines: list[str]) -> str:
    return "\n".join(indented(lines))
