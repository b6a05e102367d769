"""The warning for a formula that has left its range."""

import warnings

from degradation._errors import RangeWarning


def warn_range(message: str) -> None:
    warnings.warn(message, RangeWarning, stacklevel=3)
