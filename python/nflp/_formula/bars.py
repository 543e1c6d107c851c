"""The part of a formula after its bar, which names the factors to absorb."""

import re

from nflp._base.messages import invalid

Absorbed = tuple[tuple[str, ...], ...]  # for each factor, the columns that it combines

_PIECE = re.compile(r"""`[^`]*`|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|.""", re.DOTALL)
_NAME = r"(?:[^\W\d][\w.]*|`[^`]+`)"
_KEY = re.compile(rf"\s*(?:C\(\s*({_NAME})\s*\)|({_NAME}))\s*([+^:]|$)")


def split_at_bar(text: str) -> tuple[str, Absorbed]:
    """Return the formula before the bar, and the factors after it.

    A bar in brackets, quotes or backticks belongs to a term, and is left there.
    """
    depth, is_right = 0, False
    for piece in _PIECE.finditer(text if "|" in text else ""):
        depth += (piece[0] in "([{") - (piece[0] in ")]}")
        is_right |= piece[0] == "~"
        if piece[0] == "|" and not depth and is_right:
            return text[: piece.start()], _factors(text, piece.end())
    return text, ()


def as_text(absorbed: Absorbed) -> str:
    """Return factors as they stand after a bar."""
    quoted = ([key if key.isidentifier() else f"`{key}`" for key in keys] for keys in absorbed)
    return " + ".join(map("^".join, quoted))


def _factors(text: str, start: int) -> Absorbed:
    factors: list[list[str]] = [[]]
    while key := _KEY.match(text, start):
        factors[-1].append((key[1] or key[2]).strip("`"))
        if not key[3]:
            distinct = {frozenset(keys): tuple(dict.fromkeys(keys)) for keys in factors[::-1]}
            return tuple(dict.fromkeys(distinct[frozenset(keys)] for keys in factors))
        if key[3] == "+":
            factors.append([])
        start = key.end()
    hint = "to absorb anything else, make it a column first"
    if "|" in text[start:] or "~" in text[start:]:
        hint = "a formula has one bar, and there are no instruments"
    elif "[" in text[start:]:
        hint = "slopes cannot be absorbed"
    raise invalid(
        "bad_formula",
        f"cannot read the formula {text!r}: the bar must be followed by names of columns, as in "
        f"'y ~ x | firm + region^year' ({hint})",
    )
