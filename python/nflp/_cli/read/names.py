"""The names in a formula, matched to the columns of a file.

A name matches in any letter case, and may hold spaces or symbols without quotes. The formula keeps
the user's spelling, so no text from the file ever enters it.
"""

from __future__ import annotations

import difflib
import keyword
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

from nflp._cli.messages import InputError, listed, quoted

from .cells import tidy
from .table import Request

_STRING = r"""'[^']*'|"[^"]*\""""
_WORD = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"`(?P<ticked>[^`]*)`|Q\((?P<called>{_STRING})\)|(?P<string>{_STRING})"
    rf"|(?P<word>{_WORD})|\d+\.?\d*(?:[eE][-+]?\d+)?|\.(?:\d+|{_WORD})|.",
    re.DOTALL,
)
_NOT_A_VALUE = re.compile(r"\s*\(|\s*=(?!=)")  # a function, or a keyword argument
_METHOD = re.compile(r"(\.\w+)+\(")
_BUILT_IN = frozenset(
    ["np", "contr", "int", "float", "str", "bool", "Treatment", "Sum", "Helmert", "Poly", "Diff"]
)
_NAME_END = re.compile(r"(?<=\S)(?:(?<!\w)|(?!\w))")
_YEAR = re.compile(r"\d{4}")
_LIKELY_YEAR = re.compile(r"(1[6-9]|2[01])\d\d")  # inside a function, 1000 is just a number
_LONGEST_NAME = 300


def _fold(name: str) -> str:
    name = name if name.isascii() else unicodedata.normalize("NFKC", tidy(name))
    return " ".join(name.casefold().split())


class Names:
    """The names of a file's columns. One without a name answers to column1, column2 and so on."""

    def __init__(self, header: Sequence[str]) -> None:
        self.header = header
        self.all = [name or f"column{j + 1}" for j, name in enumerate(header)]
        self._folded: dict[str, list[int]] = {}
        for j, name in enumerate(self.all):
            self._folded.setdefault(_fold(name), []).append(j)

    def __contains__(self, name: str) -> bool:
        return _fold(name) in self._folded

    def matches(self, name: str) -> list[int]:
        """Return the columns that have a name, in any letter case."""
        return self._folded.get(_fold(name), [])

    def position(self, name: str) -> int:
        """Return the one column that a name means."""
        found = self.matches(name)
        found = [j for j in found if self.all[j] == tidy(name)] or found
        if len(found) > 1:
            raise InputError(
                f"columns {listed([j + 1 for j in found])} are each named {quoted(name)}: "
                f"give one another name, as in --rename {found[-1] + 1}=other"
            )
        if not found:
            near = difflib.get_close_matches(_fold(name), self._folded, n=1)
            hint = f" (did you mean {quoted(self.all[self._folded[near[0]][0]])}?)" if near else ""
            may_be_garbled = not (name.isascii() or all(map(str.isascii, self.header)))
            raise InputError(
                f"there is no column {quoted(name)}{hint}; "
                f"the columns are {listed([n for n in self.header if n] or self.all, 12)}"
                + ".\nIf their letters look garbled, pass --encoding"
                * may_be_garbled
            )
        return found[0]


@dataclass
class Formula:
    """A formula in which every name that needs backticks has them."""

    text: str = ""
    names: list[str] = field(default_factory=list)  # as the user spelled them
    factors: set[str] = field(default_factory=set)  # the names that stand alone in C(...)
    used: set[str] = field(default_factory=set)  # those that are not just taken out, as in . - id
    operands: set[str] = field(default_factory=set)  # those in code, but for the factors
    keys: set[str] = field(default_factory=set)  # the names that stand only right of a |
    years: list[str] = field(default_factory=list)  # numbers in code that are also names
    has_dot: bool = False
    has_idle_minus: bool = False  # one that takes out nothing, so it was meant as arithmetic


def scan(formula: str, names: Names) -> Formula:
    """Find the names in a formula, whether or not the file has them."""
    formula, found = tidy(formula), Formula()
    in_code: list[bool] = []  # for each open bracket: is its content Python?
    start = code_start = 0
    is_past_bar = False
    while token := _TOKEN.match(formula, start):
        code_start = code_start if any(in_code) else start
        name, start = _name_at(token, names, any(in_code))
        if name is None and any(in_code) and _may_be_name(token[0], names):
            # A term needs a column, so log(2016) means one, and I(year - 2016) does not.
            if not _has_a_name(formula, code_start, names):
                name = token[0]
            elif token[0] in names:
                found.years.append(token[0])
        if name is not None:
            if is_past_bar and not any(in_code) and name not in found.names:
                found.keys.add(name)
            if re.search(r"\bC\(\s*$", found.text) and re.match(r"\s*[,)]", formula[start:]):
                found.factors.add(name)
            elif any(in_code):
                found.operands.add(name)
            follows_minus = not any(in_code) and found.text.rstrip().endswith("-")
            found.has_idle_minus |= follows_minus and not (found.has_dot or name in found.names)
            is_taken_out = found.has_dot and follows_minus and not in_code
            if not (is_taken_out and re.match(r"\s*([-+]|$)", formula[start:])):
                found.used.add(name)
            found.names.append(name)
            is_plain = name.isidentifier() and not keyword.iskeyword(name)
            is_plain = is_plain and unicodedata.is_normalized("NFKC", name)
            found.text += name if is_plain else f"`{name}`"
            continue
        if token[0] in "([{":
            in_code.append(token[0] != "(" or bool(re.search(r"\w$", found.text)))
        elif token[0] in ")]}":
            del in_code[-1:]
        is_past_bar |= token[0] == "|" and not in_code
        found.has_dot |= token[0] == "." and not any(in_code)
        found.has_idle_minus |= token[0] == "-" and not any(in_code) and "~" in formula[start:]
        found.text += token[0]
    found.names = list(dict.fromkeys(found.names))
    return found


def asked_names(request: Request, names: Names) -> list[str]:
    """Return every name that the formula, the further terms and the flags use."""
    texts = [request.formula, *request.terms.values()]
    asked = [name for text in texts for name in scan(text, names).names]
    return [*asked, *request.labels, *([] if request.weights is None else [request.weights])]


def _may_be_name(token: str, names: Names) -> bool:
    """Return whether a token is a number such as a year or a wavelength, which names a column."""
    is_long_number = len(token) > 2 and token.isdecimal()
    return is_long_number and (token in names or _LIKELY_YEAR.fullmatch(token) is not None)


def _has_a_name(formula: str, start: int, names: Names) -> bool:
    """Return whether a column is named between a bracket and the one that closes it."""
    depth = 0
    while token := _TOKEN.match(formula, start):
        name, start = _name_at(token, names, in_code=True) if depth else (None, token.end())
        depth += (token[0] in "([{") - (token[0] in ")]}")
        if name is not None or not depth:
            return name is not None
    return False


def _name_at(token: re.Match[str], names: Names, in_code: bool) -> tuple[str | None, int]:
    """Return the name that starts at a token, if one does, and where to go on."""
    formula, word = token.string, token["word"]
    if token["ticked"] is not None:
        return token["ticked"], token.end()
    if token["called"] or token["string"]:
        is_name = token["called"] or not in_code
        return (token["called"] or token["string"])[1:-1] if is_name else None, token.end()
    if token[0].isspace() or token[0][0] in "~+-*/:^,).":
        return None, token.end()
    ends = _NAME_END.finditer(formula, token.end(), token.start() + _LONGEST_NAME)
    for end in reversed([match.end() for match in ends]):
        span = formula[token.start() : end]
        if span != word and span in names and not _reads_as_formula(span, names):
            return span, end
    if not in_code and (_YEAR.fullmatch(token[0]) or _may_be_name(token[0], names)):
        return token[0], token.end()
    if not word or _NOT_A_VALUE.match(formula, token.end()):
        return None, token.end()
    if word in _BUILT_IN and _METHOD.match(formula, token.end()):
        return None, token.end()
    if in_code and (keyword.iskeyword(word) or word in _BUILT_IN):
        is_column = word in names.all and not formula.startswith(".", token.end())
        return word if is_column else None, token.end()
    # Keep the words of a mistyped name together, so that the error can quote it whole.
    rest = None if in_code or word in names else re.match(r"([ .]\w+)+", formula[token.end() :])
    return (word + rest[0], token.end() + rest.end()) if rest else (word, token.end())


def _reads_as_formula(span: str, names: Names) -> bool:
    """Return whether a span, such as x-1 or log(x), has a meaning without a column so named."""
    if "`" in span or re.fullmatch(r"[\d.\s]+|[\s()\[\]{}<>=!&|%@]", span):
        return True
    words = re.findall(rf"\b{_WORD}\b(?!\()", span)
    has_operator = re.search(r"[-+*/:^~|]|\w\(", span) is not None
    return has_operator and bool(words) and all(word in names for word in words)
