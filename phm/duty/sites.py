"""Gears as users name them."""

import re

from degradation.gears import GearTrain, Site
from phm.support import InputError

_SYNONYMS = {"driven_gear": "driven", "driving": "driver", "driving_gear": "driver"}


def find_site(gears: GearTrain, text: str) -> Site:
    """Such as "sun" or "stage 2 sun". The stage may be left out if no other has such a gear."""
    number, words = re.fullmatch(r"(?:stage)?[\W_]*(\d*)[\W_]*(.*)", text.strip().lower(), re.DOTALL).groups()  # type: ignore[union-attr]
    kind = re.sub(r"[\s-]+", "_", words)
    found = [
        site
        for site in gears.sites.values()
        if site.kind == _SYNONYMS.get(kind, kind) and number in ("", str(site.stage + 1))
    ]
    if len(found) != 1:
        cause = f"several stages have a {kind}" if found else f"no gear {text!r}"
        raise InputError(
            f"{cause}. The gear must be one of {', '.join(site.name for site in found) or ', '.join(gears.sites)}."
        )
    return found[0]
