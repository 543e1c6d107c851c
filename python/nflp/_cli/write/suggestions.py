"""The other forms of the model that --suggest lists."""

from __future__ import annotations

import re
from typing import Any

from nflp._cli.fitting import FileFit
from nflp._cli.messages import InputError
from nflp._cli.wording import worded

# A shell would run what stands in backticks, and the command reads such a name without them.
_NEEDLESS_TICKS = re.compile(r"`([^\W\d][^`]*)`|(`[^`]*`)")


def suggested(result: FileFit) -> Any:
    """Return the table of `Fit.suggest`, with formulas as they are typed in a shell."""
    try:
        table = result.fit.suggest()
    except ValueError as error:
        raise InputError(worded(error, result.data.table)) from error
    table["formula"] = [
        result.data.request.formula if fit is result.fit else _NEEDLESS_TICKS.sub(r"\1\2", formula)
        for formula, fit in zip(table["formula"], table["fit"], strict=True)
    ]
    return table


def suggestion_fields(table: Any) -> dict[str, Any]:
    """Return what the table adds to the JSON."""
    return {"suggestions": table[["formula", "error"]].to_dict("records")}
