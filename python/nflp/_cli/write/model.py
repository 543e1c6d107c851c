"""The file of --save."""

import warnings

from nflp._base.files import Writer
from nflp._base.messages import FitWarning
from nflp._results.fit import Fit, saved_form
from nflp._saved.reading import Reading
from nflp._saved.storage import content_of


def model_writer(fit: Fit, reading: Reading, notes: list[str]) -> Writer:
    """Return what writes a fit's file. A note tells if only Python will be able to open it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        content = content_of(saved_form(fit)._replace(reading=reading))
    notes += [
        f"warning: nflp predict cannot use this fit, since {warning.message}"
        for warning in caught
        if warning.category is FitWarning
    ]
    return lambda file: file.write(content)
