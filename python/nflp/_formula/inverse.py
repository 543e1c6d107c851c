"""The way back from a transformed column, such as log(y + 1), to the column.

The code is read from the outside in, and never run. Each function or operator gives one step.
"""

from __future__ import annotations

import ast
import numbers
from collections.abc import Callable
from functools import partial
from types import ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from nflp._base.messages import invalid
from nflp._base.types import Floats

from .evaluator import Memory
from .terms import Factor

_Step = Callable[[Floats], Floats]

_OPERATORS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.USub: "negative",
    ast.UAdd: "positive",
}
_SYNONYMS = {"true_divide": "divide", "float_power": "power", "pow": "power", "I": "positive"}
_POWERS = {"sqrt": 1 / 2, "cbrt": 1 / 3, "square": 2.0, "reciprocal": -1.0}
# A value beyond a function's range goes to the end of its domain.
_UNDO: dict[str, _Step] = {
    "log": np.exp,
    "log2": np.exp2,
    "log10": lambda u: 10.0**u,
    "log1p": np.expm1,
    "logit": lambda u: 1 / (1 + np.exp(-u)),
    "exp": lambda u: np.log(np.maximum(u, 0)),
    "exp2": lambda u: np.log2(np.maximum(u, 0)),
    "exp10": lambda u: np.log10(np.maximum(u, 0)),
    "expm1": lambda u: np.log1p(np.maximum(u, -1)),
    "arcsinh": np.sinh,
    "arctanh": np.tanh,
    "arcsin": lambda u: np.sin(np.clip(u, -np.pi / 2, np.pi / 2)),
}


class Inverse(NamedTuple):
    """Undoes a transformation of one column."""

    column: str
    steps: tuple[_Step, ...] = ()
    is_affine: bool = True
    loses_sign: bool = False  # by an even power, of which the positive root is taken

    def __call__(self, values: Floats) -> Floats:
        """Undo values (..., c). The first on the last axis tells the others' side of a pole."""
        with np.errstate(all="ignore"):
            for step in self.steps:
                values = step(values)
        return values


class _IrreversibleError(Exception):
    """Holds the part of the code that cannot be undone."""


def inverse_of(factor: Factor, memory: Memory) -> Inverse:
    """Return the inverse of a factor that was evaluated, or refuse it by name."""
    if factor.kind == "lookup":
        return Inverse(factor.text)
    reader = _Reader(factor.text, memory)
    try:
        return reader.inverse()
    except _IrreversibleError as error:
        raise invalid(
            "not_invertible",
            "{text} cannot be undone, because of {part}: only logs, roots, powers, reciprocals and "
            "arithmetic with numbers can, on one column. Make that part a column of the data",
            text=factor.text,
            part=reader.spelt(error.args[0]),
        ) from None


def columns_of(factor: Factor, memory: Memory) -> set[str]:
    """Return the columns that a factor reads."""
    if factor.kind == "literal" or factor.text in memory.columns:
        return {factor.text}
    reader = _Reader(factor.text, memory)
    return {name for node in ast.walk(reader.tree) if (name := reader.column(node)) is not None}


class _Reader:
    def __init__(self, text: str, memory: Memory) -> None:
        from .expressions import parse_code  # it imports formulaic, which takes long

        self.tree, self._quoted = parse_code(text)
        self._memory, self._learned = memory, memory.state.get(text, {})
        self._steps: list[_Step] = []
        self._is_affine, self._loses_sign = True, False

    def inverse(self) -> Inverse:
        node = self.tree.body
        while (column := self.column(node)) is None:
            node = self._peel(node)
        return Inverse(column, tuple(self._steps), self._is_affine, self._loses_sign)

    def column(self, node: ast.AST) -> str | None:
        name = self._quoted.get(node.id, node.id) if isinstance(node, ast.Name) else None
        return name if name in self._memory.columns else None

    def spelt(self, node: ast.expr) -> str:
        from .expressions import spelt

        return spelt(node, self._quoted)

    def _peel(self, node: ast.expr) -> ast.expr:
        """Add the step that undoes a node, and return its operand."""
        name, operands = self._operation(node)
        if name in ("center", "scale", "standardize") and operands:
            learned = self._learned.get(self.spelt(node), {})
            centre, unit = (learned.get(key) for key in ("center", "scale"))
            if not learned:
                raise _IrreversibleError(node)
            self._affine(node, 1 / float(unit or 1), -float(centre or 0) / float(unit or 1))
        elif getattr(node, "keywords", None):
            raise _IrreversibleError(node)
        elif len(operands) == 2:
            return self._peel_pair(node, name, *operands)
        elif len(operands) != 1:
            raise _IrreversibleError(node)
        elif name in ("positive", "negative"):
            self._affine(node, 1.0 if name == "positive" else -1.0, 0.0)
        elif name in _POWERS:
            self._power(node, _POWERS[name], is_odd=name in ("cbrt", "reciprocal"))
        elif name in _UNDO:
            self._curved(_UNDO[name])
        else:
            raise _IrreversibleError(node)
        return operands[0]

    def _peel_pair(self, node: ast.expr, name: str, left: ast.expr, right: ast.expr) -> ast.expr:
        a, b = self._number(left), self._number(right)
        if name == "divide" and self._is_rest(right, left):  # the odds, p / (whole − p)
            whole = self._number(self._operation(right)[1][0])
            self._curved(lambda u: whole / (1 + 1 / np.maximum(u, 0)))
            return left
        if (a is None) == (b is None):
            raise _IrreversibleError(node)
        inner, c = (left, b) if a is None else (right, a)
        if name == "add":
            self._affine(node, 1.0, c)
        elif name == "subtract":
            self._affine(node, *((1.0, -c) if a is None else (-1.0, c)))
        elif name == "multiply":
            self._affine(node, c, 0.0)
        elif name == "divide" and a is None and c:
            self._steps.append(lambda u: u * c)
        elif name == "divide":
            self._affine(node, c, 0.0)
            self._power(node, -1.0, is_odd=True)
        elif name == "power" and a is None:
            self._power(node, c, is_odd=c % 2 == 1)
        elif name == "power" and 0 < c != 1:
            self._curved(lambda u: np.log(np.maximum(u, 0)) / np.log(c))
        elif name in ("boxcox", "boxcox1p") and a is None:
            if c:
                self._affine(node, 1 / c, -1 / c)
                self._power(node, c, is_odd=False)
            else:
                self._curved(np.exp)
            self._affine(node, 1.0, float(name == "boxcox1p"))
        else:
            raise _IrreversibleError(node)
        return inner

    def _is_rest(self, node: ast.expr, part: ast.expr) -> bool:
        name, operands = self._operation(node)
        is_difference = name == "subtract" and self._number(operands[0]) is not None
        return is_difference and self.spelt(operands[1]) == self.spelt(part)

    def _affine(self, node: ast.expr, factor: float, shift: float) -> None:
        if not (factor and np.isfinite([factor, shift]).all()):
            raise _IrreversibleError(node)
        self._steps.append(lambda u: (u - shift) / factor)

    def _power(self, node: ast.expr, power: float, is_odd: bool) -> None:
        if not power:
            raise _IrreversibleError(node)
        if power != 1:
            self._loses_sign |= power % 2 == 0
            self._curved(partial(_root, power=power, is_odd=is_odd))

    def _curved(self, step: _Step) -> None:
        self._steps.append(step)
        self._is_affine = False

    def _operation(self, node: ast.expr) -> tuple[str, list[ast.expr]]:
        """Return NumPy's name for what a node does, or else empty text, and its operands."""
        if isinstance(node, ast.BinOp):
            return _OPERATORS.get(type(node.op), ""), [node.left, node.right]
        if isinstance(node, ast.UnaryOp):
            return _OPERATORS.get(type(node.op), ""), [node.operand]
        if not isinstance(node, ast.Call):
            return "", []
        function, name = self._value(node.func), getattr(node.func, "id", "")
        if isinstance(function, np.ufunc) or function is pow:
            name = function.__name__
        elif name in self._memory.scope.values or name in self._memory.scope.lost:
            name = ""  # the caller's own function, whatever it is called
        return _SYNONYMS.get(name, name), node.args

    def _value(self, node: ast.expr) -> Any:
        """Return what a name, or a module's attribute, stood for in the fit."""
        from .transforms import transforms

        if isinstance(node, ast.Attribute) and isinstance(
            home := self._value(node.value), (ModuleType, SimpleNamespace)
        ):
            return getattr(home, node.attr, None)
        if not isinstance(node, ast.Name) or node.id in self._memory.scope.lost:
            return None
        return self._memory.scope.values.get(node.id, transforms().get(node.id))

    def _number(self, node: ast.expr) -> Any:
        """Return the value of code that is one number, or else None."""
        if self.column(node) is not None:
            return None
        value = node.value if isinstance(node, ast.Constant) else self._value(node)
        if isinstance(kept := self._learned.get(self.spelt(node)), list):  # such as y.min()
            value = kept[0]
        if isinstance(value, numbers.Real):
            return float(value)
        name, operands = self._operation(node)
        values, function = [self._number(own) for own in operands], getattr(np, name, None)
        if None in values or not isinstance(function, np.ufunc) or function.nin != len(values):
            return None
        with np.errstate(all="ignore"):
            return float(function(*values))


def _root(values: Floats, power: float, is_odd: bool) -> Floats:
    signs: Any = 1.0
    if is_odd:  # a negative power has a pole at 0, which no limit may cross
        signs = np.where((values[..., :1] if power < 0 else values) < 0, -1.0, 1.0)
    return np.asarray(signs * np.abs(np.maximum(signs * values, 0)) ** (1 / power))
