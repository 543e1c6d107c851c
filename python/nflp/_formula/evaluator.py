"""The factors of a formula, evaluated on the table of a fit, or alike on new rows."""

import builtins
import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from nflp._base.messages import invalid, warn
from nflp._data.arrays import as_vector
from nflp._data.columns import ColumnType, type_of
from nflp._data.dates import DATE_UNIT
from nflp._data.foreign import plain
from nflp._data.labels import NAN_CURE, row_place
from nflp._data.table import Table
from nflp._data.timeline import Timeline, read_timeline

from .calls import handles_missing
from .encoding import unseen_level
from .factors import Categories, Numbers, of_column
from .scope import KeptScope
from .terms import Factor

if TYPE_CHECKING:
    from .transforms import Beyond

_ATTRIBUTES = re.compile(r"([^\W\d]\w*)(\.[^\W\d]\w*)+")
_OTHER_NAMES = {
    "ln": "the natural logarithm is log()",
    "factor": "write C(...)",
    "relevel": "write C(g, Treatment('level'))",
    "offset": "subtract the offset from the response, as in I(y - z) ~ x",
    "ns": "write cr(x, df=4, constraints='center') for a natural spline",
}


@dataclass
class Memory:
    """What the first evaluation learned, so that new rows are treated alike."""

    columns: dict[str, ColumnType] = field(default_factory=dict)  # the names with a value per row
    scope: KeptScope = field(default_factory=KeptScope)
    state: dict[str, Any] = field(default_factory=dict)  # centres, knots and the like
    relative: set[str] = field(default_factory=set)  # factors, such as ranks, that read other rows
    outside: set[str] = field(default_factory=set)  # those, such as train["x"], that ignore rows
    is_vetted: bool = False  # whether the code came from a file, and was checked

    @property
    def not_row_by_row(self) -> list[str]:
        """The factors, such as center(x) or lag(x), whose values depend on other rows."""
        others = self.relative | self.outside
        return [text for text, kept in self.state.items() if text in others or any(kept.values())]


@dataclass
class Evaluator:
    """Evaluates factors. With a `scope` it fills `memory`; without one it follows it."""

    table: Table
    memory: Memory
    scope: Mapping[str, Any] | None
    keys: Sequence[str] = ()  # the columns by which the rows are in groups
    errors: str = "raise"  # "nan" makes missing the new rows that cannot be coded
    read: dict[str, None] = field(default_factory=dict)  # the columns asked for, in order

    def __call__(self, factor: Factor) -> Numbers | Categories:
        if factor.kind == "python" or self._is_attribute(factor.text):
            return self._expression(factor.text)
        column, own = self._column(factor.text), self.memory.columns[factor.text]
        is_as_given = self.scope is not None and column is self._source(factor.text)
        result = of_column(column, own if is_as_given else type_of(column), factor.text)
        if isinstance(result, Numbers):
            result.unit, result.epsilon = own.unit, {factor.text: own.epsilon}
        return result

    def _is_attribute(self, text: str) -> bool:
        """Tell whether a name such as t.dt.year is code, rather than a column's."""
        match = _ATTRIBUTES.fullmatch(text)
        if match is None or self._is_column(text):
            return False
        if self.scope is None:
            return text in self.memory.state
        is_misspelt = any(name.startswith(f"{match[1]}.") for name in self.table.names)
        return not is_misspelt and (match[1] in self.table or match[1] in self.scope)

    def _expression(self, text: str) -> Numbers | Categories:
        from .dependence import Reads, Trial  # these import formulaic, which takes long
        from .expressions import Expression

        expression = Expression(text, self._is_column, self._variable, self.memory.is_vetted)
        columns = {name: self._column(name) for name in expression.columns.values()}
        is_first, operands = self.scope is not None, expression.operands(columns)
        if is_first and not expression.only_multiplies:
            self._check_units(text, list(columns))
        state = self.memory.state.setdefault(text, {})
        result, beyond = expression.evaluate(operands, self.table, state, learn=is_first)
        if beyond and self.errors == "raise":
            raise self._beyond_knots(text, list(columns), beyond[0])
        if is_first:
            trial = Trial(expression, operands, self.table, state, result)
            reads = trial.reads()
            if reads is Reads.OUTSIDE:
                self.memory.outside.add(text)
            elif reads is Reads.OTHER_ROWS:
                self.memory.relative.add(text)
                trial.warn_of_order(self._timeline)
            if isinstance(result, Numbers) and result.values.ndim == 1:
                result.epsilon = {n: self._rounding(n, columns[n], result) for n in columns}
        elif text in self.memory.relative:
            warn(
                "reads_other_rows",
                f"{text} depends on other rows than its own, so among the new rows it may "
                "not mean what it did in the fit: make it a column of the data instead",
            )
        if not handles_missing(text):
            self._keep_gaps(text, result, columns)
        return result

    def _keep_gaps(
        self, text: str, result: Numbers | Categories, columns: Mapping[str, Any]
    ) -> None:
        """Make a factor missing where a column is: x > 0 would be False there."""
        gaps = np.zeros(self.table.n_rows, dtype=bool)
        for column in columns.values():
            gaps |= np.asarray(column.isna())
        is_checked = self.scope is not None and isinstance(result, Numbers)
        if is_checked and (undefined := int((result.missing() & ~gaps).sum())):
            warn(
                "undefined_term",
                f"{text} is undefined in {undefined:,} rows, which count as missing",
            )
        result.fill(gaps)

    @cached_property
    def _timeline(self) -> Timeline:
        keys = [(repr(name), values) for name, values in self.table.keys(self.keys)]
        return read_timeline(self.table.index, self.table.items(), keys)

    def _rounding(self, name: str, column: Any, result: Numbers) -> float:
        """Return the rounding of a narrow column, relative to the size of a factor made from it.

        Centring leaves the errors as they are, and makes the values smaller.
        """
        epsilon = self.memory.columns[name].epsilon
        if not epsilon:
            return 0.0
        pairs: Any = np.array([as_vector(column, name), result.values], dtype=np.float64)
        pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
        if pairs.shape[1] < 3:
            return epsilon
        with np.errstate(all="ignore"):
            is_linear = abs(np.asarray(np.corrcoef(pairs))[0, 1]) > 1 - 1e-12
            before, after = np.sqrt((pairs**2).mean(axis=1)) / pairs.std(axis=1)
        return epsilon * float(before / after) if is_linear else epsilon

    def _check_units(self, text: str, names: list[str]) -> None:
        """Refuse to add metres to centimetres, as the code sees bare numbers."""
        types = {name: self.memory.columns[name] for name in names}
        units = {name: own.unit for name, own in types.items() if own.unit and not own.is_time}
        for first, second in itertools.combinations(units, 2):
            if units[first] == units[second]:
                continue
            try:
                plain(self._source(second), second, units[first])
            except ValueError:
                continue
            raise invalid(
                "bad_unit",
                f"{text} mixes {first!r}, in {units[first]}, with {second!r}, in {units[second]}: "
                "convert them to one unit first",
            )

    def _beyond_knots(self, text: str, names: list[str], beyond: "Beyond") -> ValueError:
        numbers: list[Any] = [f"{value:.10g}" for value in beyond[1:]]
        if len(names) == 1 and self.memory.columns[names[0]].unit == DATE_UNIT:
            days = as_vector(self._column(names[0]), text)[beyond.rows][0]
            if days == beyond.first:
                seconds = np.round(np.array(beyond[1:]) * 86400).astype("M8[s]")
                numbers = np.datetime_as_string(seconds, unit="auto").tolist()
        return invalid(
            "beyond_knots",
            "{text} cannot take the column {names} in {row}: {value} is beyond the knots, which "
            "span {lower} to {upper}. Fit with extrapolation='extend' in the term, or {cure}",
            text=text,
            names=" and ".join(map(repr, names)),
            row=row_place(self.table.index, beyond.rows),
            **dict(zip(("value", "lower", "upper"), numbers, strict=True)),
            cure=NAN_CURE,
        )

    def _is_column(self, name: str) -> bool:
        if self.scope is None:
            return name in self.memory.columns
        value: Any = self.scope.get(name)
        is_vector = isinstance(value, (list, tuple, range)) or getattr(value, "ndim", 0) == 1
        is_vector = is_vector or (hasattr(value, "to_numpy") and len(np.shape(value)) == 1)
        return name in self.table or (is_vector and len(self.scope[name]) == self.table.n_rows)

    def _source(self, name: str) -> Any:
        """Return a column as the caller gave it, in the table or as a variable."""
        if name in self.table or self.scope is None or not self._is_column(name):
            return self.table.source(name)
        self.table.check_rows(self.scope[name], repr(name))
        return self.scope[name]

    def _column(self, name: str) -> Any:
        self.read[name] = None
        source = self._source(name)
        if self.scope is not None:
            self.memory.columns[name] = type_of(source)
            return self.table[name] if name in self.table else self.table.as_column(source, name)
        fitted = self.memory.columns[name]
        column = self.table.conformed(name, fitted)
        if (
            fitted.ordered
            and (unseen := np.asarray(column.cat.codes >= len(fitted.categories))).any()
        ):
            if self.errors == "raise":
                raise unseen_level(name, column, unseen, list(fitted.categories))
            column = column.cat.set_categories(fitted.categories)
        return column

    def _variable(self, name: str, is_called: bool) -> Any:
        from .transforms import transforms

        kept, own = self.memory.scope, transforms()
        if self.memory.is_vetted and name not in kept.lost:  # no built-in is within its reach
            return kept.values[name] if name in kept.values else own[name]
        scope = kept.values if self.scope is None else self.scope
        # C or center imported from patsy or formulaic must not displace the versions used here.
        home = str(getattr(scope.get(name), "__module__", "")).partition(".")[0]
        displaces = name in own and home in ("patsy", "formulaic", "sympy")
        if name in scope and not displaces and (callable(scope[name]) or not is_called):
            if self.scope is not None:
                kept.keep(name, scope[name])
            return scope[name]
        if name in kept.lost:
            raise invalid(
                "lost_variable",
                f"the formula uses {name!r}, which did not survive pickling: "
                "define it in a module that can be imported",
            )
        if name in own:
            return own[name]
        if hasattr(builtins, name) and (is_called or name in ("int", "float", "str", "bool")):
            return getattr(builtins, name)
        raise self._unknown(name, is_called)

    def _unknown(self, name: str, is_called: bool) -> ValueError:
        if is_called:
            hint = f": {_OTHER_NAMES[name]}" if name in _OTHER_NAMES else ""
            return invalid(
                "unknown_name", f"the formula calls {name}(), which is not defined{hint}"
            )
        if name in ("TRUE", "FALSE"):
            return invalid(
                "unknown_name", f"the formula is Python code: write {name.title()}, not {name}"
            )
        if dotted := [column for column in self.table.names if column.startswith(f"{name}.")]:
            return invalid(
                "unknown_name",
                f"inside a function, write the column {dotted[0]!r} as `{dotted[0]}`",
            )
        return self.table.unknown(name)
