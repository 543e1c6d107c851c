"""The text of a formula, parsed into a response and terms."""

from __future__ import annotations

import itertools
import keyword
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from nflp._base.messages import Message, invalid, mistyped, nearest_names, warn

from .bars import split_at_bar

_NAME = r"(?:[^\W\d]\w*|`[^`\\]+`)"
_PLAIN_SUM = re.compile(rf"\s*{_NAME}\s*~\s*(?:(?P<dot>\.)|{_NAME}(?:\s*\+\s*{_NAME})*)\s*")

# formulaic takes a column named 0 or 1 for the intercept's switch, unless the name is disguised.
DISGUISE = "\ue000"


class Factor(NamedTuple):
    """A column's name, a Python expression, or a number that scales a term."""

    text: str
    kind: str  # "lookup", "python" or "literal"

    def quoted(self) -> str:
        """Return the factor as a formula would spell it."""
        if self.kind == "python":
            is_call = re.fullmatch(r"[\w.]+\(.*\)", self.text) and ") " not in self.text
            return self.text if is_call else f"{{{self.text}}}"
        is_word = self.text.isidentifier() and not keyword.iskeyword(self.text)
        return self.text if is_word or self.kind == "literal" else f"`{self.text}`"


Term = tuple[Factor, ...]


class Formula(NamedTuple):
    """A parsed formula. The intercept is not among the terms."""

    text: str
    response: Factor
    intercept: bool
    terms: tuple[Term, ...]

    @property
    def factors(self) -> list[Factor]:
        """The distinct factors of the right side."""
        return list(dict.fromkeys(factor for term in self.terms for factor in term))

    def with_terms(self, terms: Sequence[Term]) -> Formula:
        """Return the model with other terms on its right side."""
        parts = [":".join(factor.quoted() for factor in term) for term in terms]
        right = " + ".join((parts or ["1"]) if self.intercept else ["0", *parts])
        return self._replace(text=f"{self.response.quoted()} ~ {right}", terms=tuple(terms))


def term_name(term: Term) -> str:
    """Return the label of a term in a table."""
    return ":".join(factor.text for factor in term)


def parse_formula(text: str, columns: Sequence[str], reserved: Sequence[Any] = ()) -> Formula:
    """Parse `text`, in which a dot stands for the other `columns` that are not `reserved`."""
    columns = [name for name in columns if name not in reserved]
    if not isinstance(text, str):
        raise mistyped(
            "bad_formula", f"the formula must be text such as 'y ~ x', not {type(text).__name__}"
        )
    if split_at_bar(text)[1]:
        template = "the bar in {text!r} asks for absorbed effects, which cannot be had here: {cure}"
        cure = Message("single_fit", "use nflp.fit or nflp.lm")
        raise invalid("unsupported", template, text=text, cure=cure)
    if plain := _PLAIN_SUM.fullmatch(text):  # the commonest do not wait for formulaic's import
        response, *rest = (Factor(name.strip("`"), "lookup") for name in re.findall(_NAME, text))
        if plain["dot"]:
            rest = [Factor(name, "lookup") for name in columns if name != response.text]
        model = Formula(text, response, True, tuple((factor,) for factor in dict.fromkeys(rest)))
    else:
        model = _parse_in_full(text, columns)
        _check_removals(model, [*columns, *filter(None, reserved)])
    if (model.response,) in model.terms:
        raise invalid(
            "bad_formula", f"the response {model.response.text!r} is on both sides of {text!r}"
        )
    return model


def _parse_in_full(text: str, columns: Sequence[str]) -> Formula:
    import formulaic
    from formulaic.errors import FormulaicError

    from .parser import bounded_parser

    try:
        names = [name + DISGUISE * name.isdigit() for name in columns]
        disguised = re.sub(
            r"`(\d+)`|`[^`]*`", lambda m: f"`{m[1]}{DISGUISE}`" if m[1] else m[0], text
        )
        context = {"__formulaic_variables_available__": names}
        parsed: Any = formulaic.Formula(disguised, _parser=bounded_parser(), _context=context)
    except (FormulaicError, SyntaxError) as error:
        reason = re.sub(r"\x1b\[[\d;]*m", "", str(error)).partition("\n")[0]
        hint = "a name with spaces or symbols goes in `backticks`"
        if "as.factor(" in text:
            hint = "for as.factor, write C(...)"
        elif reason.startswith(("Numeric literals", "Term already seen")):
            hint = "arithmetic goes inside I(...)"
        elif re.search(r"[)\]]\.[^\W\d]", text):
            hint = "a chain of methods goes inside I(...)"
        elif "`|`" in reason:
            hint = "there are no random effects; 'y ~ x | g' absorbs g, and lm_groups fits each "
            hint += "group apart"
        raise invalid(
            "bad_formula", f"cannot read the formula {text!r}: {reason} ({hint})"
        ) from error
    sides: list[Any] = [getattr(parsed, side, None) for side in ("lhs", "rhs")]
    if not all(isinstance(side, formulaic.SimpleFormula) for side in sides):
        raise invalid(
            "bad_formula", f"the formula must have the form 'response ~ terms', not {text!r}"
        )
    left, right = ([tuple(map(_as_factor, term.factors)) for term in side] for side in sides)
    if len(left) != 1 or len(left[0]) != 1 or left[0][0].kind == "literal" or _subtracts(text):
        raise invalid(
            "bad_formula",
            f"{text!r} must have one response left of the ~; arithmetic goes inside I(...)",
        )
    terms = tuple(term for term in right if any(factor.kind != "literal" for factor in term))
    _warn_of_powers(text)
    _warn_of_numbers(text)
    return Formula(text, left[0][0], len(terms) < len(right), terms)


def _as_factor(parsed: Any) -> Factor:
    return Factor(parsed.expr.replace(DISGUISE, ""), parsed.eval_method.value)


def _subtracts(text: str) -> bool:
    """Whether a minus stands left of the ~, where formulaic would only take a term out."""
    from formulaic.parser.algos.tokenize import tokenize

    operators = "".join(t.token for t in tokenize(text) if t.kind is t.Kind.OPERATOR)
    return "-" in operators.partition("~")[0]


def _check_removals(model: Formula, known: Sequence[str]) -> None:
    """A minus before what is not in the model does nothing, so that a slip would go unseen."""
    from formulaic.parser.algos.tokenize import tokenize

    tokens = list(tokenize(model.text))
    names = [token.token for token in tokens if token.kind is token.Kind.NAME]
    has_dot = any(token.token == "." for token in tokens)
    kept = {".", *(factor.text for factor in (model.response, *model.factors))}
    for name in (name for name in names if name not in kept):
        if name not in known:
            raise invalid(
                "unknown_column", f"the data have no column {name!r}: {nearest_names(name, known)}"
            )
        if not has_dot and names.count(name) == 1 and "-" in model.text:
            warn(
                "idle_term",
                f"{name} has no effect in {model.text!r}, as a minus only takes terms out: "
                "a difference goes inside I(...)",
            )


def _warn_of_powers(text: str) -> None:
    """In a formula, x**2 crosses x with itself and gives x, which is seldom what was meant."""
    from formulaic.parser.algos.tokenize import tokenize

    for base, operator in itertools.pairwise(token.token for token in tokenize(text)):
        if operator in ("**", "^") and base not in (")", "."):
            warn(
                "idle_power",
                f"a power of {base} in a formula is just {base}: "
                f"for its square, write I({base}**2)",
            )


def _warn_of_numbers(text: str) -> None:
    """A number only switches the intercept or sets a power. Any other looks like arithmetic."""
    from formulaic.parser.algos.tokenize import tokenize

    tokens = [token for token in tokenize(text) if token.token not in ("(", ")")]
    words = ["", *(token.token for token in tokens), ""]
    for before, token, after in zip(words, tokens, words[2:], strict=False):
        is_factor = bool({before[:1], after[:1]} & {":", "*", "/"}) and after not in ("**", "^")
        is_meant = token.token == "." or (token.token in ("0", "1") and not is_factor)
        if token.kind is token.Kind.VALUE and before not in ("**", "^") and not is_meant:
            number = token.token
            effect = "scales a term without a change of name, or has no effect"
            example = f"{number} * x" if is_factor else f"x - {number}"
            warn(
                "number_as_term",
                f"{number} in {text!r} {effect if is_factor else 'has no effect'}: "
                f"arithmetic goes inside I(...), as in I({example})",
            )
