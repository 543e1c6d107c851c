"""The check that a factor's code applies known functions to columns and constants, and no more.

It walks the tree that will be run, and refuses whatever it does not recognise. It runs nothing.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from nflp._base.limits import MAX_COLUMNS
from nflp._base.messages import invalid
from nflp._formula.arithmetic import OPERATORS, check_bounded
from nflp._formula.expressions import parse_code, spelt
from nflp._formula.recall import is_statistic
from nflp._formula.transforms import LEARNERS

from .allowed import ATTRIBUTES, KEYWORDS, METHODS, SIZES, SUMMARIES, TYPES, most_arguments
from .values import is_zone_name

# Higher limits would admit odder terms, and come nearer to the end of Python's stack.
MAX_CODE, MAX_CODE_DEPTH = 10_000, 60
_BINARY = (*OPERATORS.keys() - {ast.MatMult}, ast.BitAnd, ast.BitOr, ast.BitXor)
_FOLDED = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
_RESERVED = re.compile(r"__.*|_(column\d+|kept|keys|keep|learning|wide|real|truth|operate)")
_PLAIN_PATTERN = re.compile(r"[^\\*+?{}()]*")  # cannot make a search backtrack for long


class Meaning(NamedTuple):
    """What a name that is no column stands for. It may have dots, as np.log has."""

    name: str
    kind: Literal["known", "constant", "supplied", "unused"]
    value: Any = None  # a constant, or the name of a known function


# Gives the meaning of the first parts of a dotted name. It is told if the fit's value of a
# statistic stands in for the code around the name, and if the whole name is called.
Resolver = Callable[[list[str], bool, bool], Meaning | None]


@dataclass
class Code:
    """What a factor's code reads and calls."""

    columns: list[str] = field(default_factory=list)
    learners: dict[str, str] = field(default_factory=dict)  # the function of each such call
    raw: set[str] = field(default_factory=set)  # those calls that have nothing to learn
    statistics: set[str] = field(default_factory=set)


def vet(
    text: str, columns: Collection[str], resolve: Resolver, is_learned: Callable[[str], bool]
) -> Code:
    """Return what some code uses, or refuse it. `is_learned` is asked about each statistic."""
    tree, quoted = _parse(text)
    walk = _Walk(text, quoted, columns, resolve, is_learned)
    walk.visit(tree.body)
    return walk.found


def canonical(text: str) -> str:
    """Return code in the spelling under which a fit keeps what it has learned."""
    tree, quoted = _parse(text)
    return spelt(tree.body, quoted)


def refusal(text: str, reason: str) -> ValueError:
    """Return the error for code that a file must not hold."""
    shown = repr(text if len(text) <= 200 else text[:200] + "...")
    template = "a file cannot have the term {text}: {reason}"
    return invalid("unsafe_formula", template, text=shown, reason=reason)


def _parse(text: str) -> tuple[ast.Expression, dict[str, str]]:
    if len(text) > MAX_CODE:
        raise refusal(text, f"it is longer than {MAX_CODE:,} characters")
    try:
        tree, quoted = parse_code(text)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise refusal(text, "it is not a Python expression") from None
    level: list[ast.AST] = [tree]
    for _ in range(MAX_CODE_DEPTH):
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    if level:
        raise refusal(text, f"it nests more than {MAX_CODE_DEPTH} operations")
    return tree, quoted


@dataclass
class _Walk:
    text: str
    quoted: dict[str, str]
    columns: Collection[str]
    resolve: Resolver
    is_learned: Callable[[str], bool]
    found: Code = field(default_factory=Code)
    is_spared: bool = False  # whether the walk is inside a statistic whose value is kept

    def visit(self, node: ast.expr) -> Any:
        """Check some code. Return its value if that is plainly a constant, and else None."""
        was_spared = self.is_spared
        if is_statistic(node):
            self.found.statistics.add(key := spelt(node, self.quoted))
            self.is_spared |= self.is_learned(key)
        value = self._visit(node)
        self.is_spared = was_spared
        return value

    def _visit(self, node: ast.expr) -> Any:
        parts: list[ast.expr | None]
        match node:
            case ast.Constant(value=None | bool() | int() | float() | str() as value):
                return value
            case ast.Name() | ast.Attribute():
                meaning = self._name(node, is_called=False)
                return meaning.value if meaning and meaning.kind == "constant" else None
            case ast.Call():
                return self._call(node)
            case ast.BinOp(op=op) if isinstance(op, _BINARY):
                return self._arithmetic(node)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() | ast.Invert()):
                value = self.visit(node.operand)
                return -value if isinstance(node.op, ast.USub) and _is_number(value) else None
            case ast.Compare() if len(node.ops) == 1:
                parts = [node.left, *node.comparators]
            case ast.Subscript():
                parts = [node.value, node.slice]
            case ast.Slice():
                parts = [node.lower, node.upper, node.step]
            case ast.List() | ast.Tuple() | ast.Set():
                return [self.visit(item) for item in node.elts]
            case ast.Dict() if None not in node.keys:
                parts = [*node.keys, *node.values]
            case _:
                raise self._refused(f"{spelt(node, self.quoted)[:60]!r} is not plain arithmetic")
        for part in filter(None, parts):
            self.visit(part)
        return None

    def _arithmetic(self, node: ast.BinOp) -> Any:
        left, right, kind = self.visit(node.left), self.visit(node.right), type(node.op)
        try:
            check_bounded(OPERATORS.get(kind, ""), left, right)
            is_folded = kind in _FOLDED and _is_number(left) and _is_number(right)
            return _FOLDED[kind](left, right) if is_folded else None
        except (ValueError, OverflowError) as error:
            raise self._refused(str(error)) from None

    def _name(self, node: ast.expr, is_called: bool) -> Meaning | None:
        """Check a name with its attributes. Return its meaning, if it has none left over."""
        rest: list[str] = []
        while isinstance(node, ast.Attribute):
            rest.insert(0, node.attr)
            node = node.value
        meaning = None
        if not isinstance(node, ast.Name):
            self.visit(node)
        elif node.id in self.quoted or (node.id in self.columns and (rest or not is_called)):
            self._column(self.quoted.get(node.id, node.id))
        else:
            meaning = self._meaning([node.id, *rest], is_called)
            rest = rest[meaning.name.count(".") :]
            if meaning.kind == "unused":  # it stands for None, so its attributes lead nowhere
                rest = rest[-1:] if is_called else []
        for i, name in enumerate(rest, 1):
            is_method = is_called and i == len(rest)
            # A method that is passed on would escape the check of its arguments.
            if name not in (METHODS if is_method else ATTRIBUTES):
                raise self._refused(
                    f"it uses .{name}{'()' if is_method else ''}, which is not known"
                )
        if is_called and not rest and (meaning is None or meaning.kind in ("constant", "unused")):
            raise self._refused("it calls what is not a function")
        return None if rest else meaning

    def _column(self, name: str) -> None:
        if name not in self.columns:
            raise self._refused(f"{name!r} is not among the fit's columns")
        self.found.columns.append(name)

    def _meaning(self, parts: list[str], is_called: bool) -> Meaning:
        if any(map(_RESERVED.fullmatch, parts)):
            raise self._refused(f"the name {'.'.join(parts)} is reserved")
        meaning = self.resolve(parts, self.is_spared, is_called)
        if meaning is None or (meaning.kind == "unused" and not self.is_spared):
            raise self._refused(f"{'.'.join(parts)} is not a known function, column or constant")
        return meaning

    def _call(self, node: ast.Call) -> None:
        meaning = self._name(node.func, is_called=True)
        arguments: dict[Any, ast.expr] = dict(enumerate(node.args))
        for keyword in node.keywords:
            name = keyword.arg or "**"
            is_free = meaning is not None and meaning.kind == "supplied" and name[0] not in "_*"
            if not (is_free or name in KEYWORDS) or name in arguments:
                raise self._refused(f"it passes {name}, which is not a known argument")
            arguments[name] = keyword.value
        values = {key: self.visit(argument) for key, argument in arguments.items()}
        if meaning is None:
            self._check_method(getattr(node.func, "attr", ""), arguments, values)
        elif meaning.kind == "known":
            self._check_function(meaning.value, spelt(node, self.quoted), arguments, values)

    def _check_function(
        self, name: str, key: str, nodes: dict[Any, ast.expr], values: dict[Any, Any]
    ) -> None:
        self._check_count(name, values)
        sizes = [values[k] for k in SIZES.get(name, ()) if k in nodes and not _is_none(nodes[k])]
        if name == "pd.cut":  # which takes a count of bins, or their edges
            sizes = [size for size in (values.get(1), values.get("bins")) if _is_number(size)]
        if not all(_is_number(size) and abs(size) <= MAX_COLUMNS for size in sizes):
            raise self._refused(f"the size in {name}() must be a constant, up to {MAX_COLUMNS:,}")
        if "tz" in values:
            self._check_zone(values["tz"])
        if name in LEARNERS:
            self.found.learners[key] = name
            if name == "poly" and values.get(2, values.get("raw")):
                self.found.raw.add(key)

    def _check_method(self, name: str, nodes: dict[Any, ast.expr], values: dict[Any, Any]) -> None:
        self._check_count(f".{name}", values)
        first, is_alone = values.get(0), list(values) == [0]
        text = first if isinstance(first, str) else None
        is_function = is_alone and self._is_function(nodes[0])
        needs = {
            "apply": ("a function, by its name", is_function),
            "transform": (f"one of {', '.join(SUMMARIES)}", is_alone and text in SUMMARIES),
            "astype": (f"one of {', '.join(TYPES)}", is_function or (is_alone and text in TYPES)),
            "contains": ("a plain text", text is not None and _PLAIN_PATTERN.fullmatch(text)),
        }
        if name in needs and not needs[name][1]:
            raise self._refused(f".{name}() must be given {needs[name][0]}")
        if name.startswith("tz_") and not (is_alone and _is_none(nodes[0])):
            self._check_zone(values.get(0, values.get("tz")))

    def _check_count(self, name: str, values: dict[Any, Any]) -> None:
        if (most := most_arguments(name)) in values:
            raise self._refused(
                f"{name}() takes at most {most} unnamed argument{'s' if most > 1 else ''}"
            )

    def _check_zone(self, zone: Any) -> None:
        if not (isinstance(zone, str) and is_zone_name(zone)):
            raise self._refused("a time zone must be given by its name, as in 'Europe/Berlin'")

    def _is_function(self, node: ast.expr) -> bool:
        is_name = all(isinstance(n, (ast.Name, ast.Attribute, ast.Load)) for n in ast.walk(node))
        meaning = self._name(node, is_called=False) if is_name else None
        return meaning is not None and meaning.kind in ("known", "supplied")

    def _refused(self, reason: str) -> ValueError:
        return refusal(self.text, reason)


def _is_number(value: Any) -> bool:
    return isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))


def _is_none(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and node.value is None
