"""A CasADi function as a C function: one statement for each of its instructions.

CasADi's own printer would do for double precision, but it calls the double functions of libm
whatever the type, rounds small guards to zero, and leaves parameters unused. So its instructions
are printed here.
"""

from __future__ import annotations

import textwrap

import casadi as ca

from guidance.base.symbolic import instructions
from tracking.onboard.precision import SINGLE, Precision

# The laws guard divisions with 1e-100, which they may square, and with 1e-200. In single precision
# a constant as small as that is raised to a power that keeps it, and that square, above zero.
_GUARD, _GUARD_POWER = 1e-90, 0.18
_LIBRARY = ("sqrt", "fabs", "floor", "sin", "cos", "exp", "atan2", "copysign", "fmin", "fmax")
_FORMS = {
    ca.OP_ADD: "{0} + {1}",
    ca.OP_SUB: "{0} - {1}",
    ca.OP_MUL: "{0} * {1}",
    ca.OP_DIV: "{0} / {1}",
    ca.OP_NEG: "-{0}",
    ca.OP_TWICE: "2 * {0}",
    ca.OP_SQ: "{0} * {0}",
    ca.OP_INV: "1 / {0}",
    ca.OP_LT: "{0} < {1}",
    ca.OP_LE: "{0} <= {1}",
    ca.OP_EQ: "{0} == {1}",
    ca.OP_NE: "{0} != {1}",
    ca.OP_NOT: "{0} == 0",
    ca.OP_IF_ELSE_ZERO: "{0} != 0 ? {1} : 0",
    ca.OP_SIGN: "{0} != 0 ? sign_of({0}) : 0",
} | {getattr(ca, f"OP_{name.upper()}"): f"MATH({name})({{all}})" for name in _LIBRARY}


def _wrapped(text: str, first: str, rest: str) -> str:
    return textwrap.fill(text, 100, initial_indent=first, subsequent_indent=rest)


def _constant(value: float, precision: Precision) -> str:
    if precision is SINGLE and 0 < value < _GUARD:
        value **= _GUARD_POWER
    return precision.literal(value)


def c_function(function: ca.Function, precision: Precision) -> str:
    """The definition of `function`, under its own name and those of its dense arguments.

    Inputs are read where they are used, so no output may share memory with one.
    """
    inputs, outputs = function.name_in(), function.name_out()
    held: dict[int, str] = {}  # what stands for each of CasADi's registers
    statements, variables, unused = [], set(), {*inputs, *outputs}
    for k, (code, reads, (target, *place)) in enumerate(instructions(function)):
        if code == ca.OP_CONST:
            literal = _constant(function.instruction_constant(k), precision)
            held[target] = f"({literal})" if literal.startswith("-") else literal
        elif code == ca.OP_INPUT:
            held[target] = f"{inputs[reads[0]]}[{reads[1]}]"
            unused.discard(inputs[reads[0]])
        elif code == ca.OP_OUTPUT:
            statements.append(f"{outputs[target]}[{place[0]}] = {held[reads[0]]};")
            unused.discard(outputs[target])
        else:
            operands = [held[register] for register in reads]
            value = _FORMS[code].format(*operands, all=", ".join(operands))
            statements.append(f"w{target} = {value};")
            held[target] = f"w{target}"
            variables.add(target)

    parameters = [f"const~real~{name}[]" for name in inputs]
    parameters += [f"real~{name}[]" for name in outputs]
    opening = f"void {function.name()}("
    head = _wrapped(", ".join(parameters) + ")", opening, " " * len(opening)).replace("~", " ")
    names = ", ".join(f"w{register}" for register in sorted(variables))
    lines = [_wrapped(f"real {names};", "    ", "        ")] if variables else []
    lines += [f"    (void){name};" for name in sorted(unused)]
    lines += [f"    {statement}" for statement in statements]
    return f"{head}\n{{\n" + "\n".join(lines) + "\n}\n"
