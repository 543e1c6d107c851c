"""The library's messages, which name Python's arguments, put in terms of flags and lines."""

from nflp._base.messages import Message

from .option_flags import flag_of
from .read.table import Table

_TEMPLATES = {
    "calibrate": "--calibrate",
    "doubts": "doubts",
    "in_memory": "it is for a single file",
    "invalid_data": "an infinite value",
    "lm_groups": "--by",
    "ols": "pass --min-omega 1 for least squares",
    "on_partitions": "on a folder",
    "only_least_squares": (
        "this is least squares, only because every robust solution has omega at or below {least} "
        "(the largest is {omega:.3g}): pass a lower --min-omega to get that one"
    ),
    "option": "{flag}",
    "regress": "nflp regress",
    "row": "{line}",
    "setting": "{flag} {value}",
    "single_fit": "fit one file, without --by",
    "solutions": "{count} solutions were found; the first with omega above --min-omega is shown",
    "status": "status",
    "suggest": "--suggest",
}


def worded(message: object, table: Table) -> str:
    """Word a message, or an error or warning, from its code and its fields."""
    if isinstance(message, Exception) and len(message.args) == 1:
        message = message.args[0]
    if not isinstance(message, Message):
        return str(message)
    if not message.fields:
        return _TEMPLATES.get(message.code, message)
    fields = {
        k: worded(v, table) if isinstance(v, Message) else v for k, v in message.fields.items()
    }
    if message.code in ("option", "setting"):
        fields["flag"] = flag_of(fields["name"])
        if " " in str(fields.get("value")):
            fields["value"] = f'"{fields["value"]}"'
    if message.code == "row":
        fields["line"] = f"{table.unit} {table.lines[message.fields['row']]}"
    return _TEMPLATES.get(message.code, message.template).format(**fields)
