"""The largest input, and the size of the blocks in which large input is worked on."""

from nflp import _core

MAX_ROWS, MAX_COLUMNS = _core.MAX_ROWS, _core.MAX_COLUMNS
MAX_FACTORS = _core.MAX_FACTORS  # that are absorbed
DEFAULT_RESAMPLES, MOST_RESAMPLES = _core.DEFAULT_RESAMPLES, _core.MOST_RESAMPLES
MAX_LEVELS = 1000
BLOCK_VALUES = 2**20  # numbers converted at a time: more saves calls, and costs memory


def thread_count(asked: int | None) -> int:
    """Return the number of threads to use: by default, as many as the process may."""
    return asked or _core.default_threads()
