"""The data of a batch, kept so that its per-row values can come from making the fits again."""

from typing import Any

from nflp._base.messages import invalid
from nflp._data.blocks import checksum
from nflp._data.layouts import Layout

SMALL_INPUT_BYTES = 2_000_000


class KeptInput:
    """The data of a batch: a copy if they are small, else the caller's arrays and their checksum.

    Only a copy is pickled.
    """

    def __init__(self, layout: Layout | None) -> None:
        self._layout, self._checksum = layout, None
        if layout is None:
            return
        if sum(array.nbytes for array in layout.arrays.values()) <= SMALL_INPUT_BYTES:
            self._layout = layout.with_arrays(layout.mapped(lambda array, _: array.copy()))
        else:
            self._checksum = checksum(*layout.arrays.values())

    def __getstate__(self) -> dict[str, Any]:
        return {"_layout": self._layout if self._checksum is None else None, "_checksum": None}

    def get(self, cure: str = "For per-row values, fit with per_row=True") -> Layout:
        """Return the data as they were fitted, or raise an error that ends with `cure`."""
        layout = self._layout
        if layout is None:
            raise invalid(
                "no_data",
                "this result does not hold its data, which stay behind when a large batch is "
                f"pickled or computed by Dask. {cure}",
            )
        if self._checksum is not None and self._checksum != checksum(*layout.arrays.values()):
            raise invalid(
                "changed_data",
                "the data have changed since they were fitted, and a large batch keeps no copy. "
                + cure,
            )
        return layout
