"""The terms of a spread model, from a formula without a response."""

from collections.abc import Mapping, Sequence
from typing import Any

from nflp._base.messages import invalid, option
from nflp._base.types import Mask
from nflp._data.design import Design
from nflp._data.table import Table

from .bars import split_at_bar
from .building import build_design
from .terms import Factor, Formula, parse_formula

NO_RESPONSE = Factor("0.0", "python")


def spread_design(
    text: str,
    data: Any,
    reserved: Sequence[Any],
    exclude: Mask | None = None,
    scope: Mapping[str, Any] | None = None,
) -> Design:
    """Evaluate ``"~ g + log(x)"``. Its X holds the terms, without a constant.

    `reserved` starts with the response, and lists the columns that a dot does not stand for.
    """
    model = spread_model(text, Table(data).names, reserved)
    return build_design(model, data, exclude=exclude, scope=scope)


def spread_model(text: str, columns: Sequence[str], reserved: Sequence[Any]) -> Formula:
    """Parse the terms, for a table with these columns."""
    left, tilde, right = text.partition("~")
    if tilde and left.strip():
        template = "{name} has no response: write it as '~ terms', not {text!r}"
        raise invalid("bad_formula", template, name=option("spread"), text=text)
    terms = (right if tilde else left).strip()
    if split_at_bar(f"~ {terms}")[1]:
        template = "the bar in {text!r} asks for absorbed effects, but {name} takes only terms"
        raise invalid("bad_formula", template, name=option("spread"), text=text)
    model = parse_formula(f"{reserved[0].quoted()} ~ {terms}", columns, reserved[1:])
    # The level of sigma is always fitted, so a factor has a baseline whatever the text says.
    return model._replace(text=f"~ {terms}", response=NO_RESPONSE, intercept=True)
