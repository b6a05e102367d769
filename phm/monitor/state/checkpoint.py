"""Where the judging of a history stopped, so that a new flight costs the same however many went before.

The signature monitor's sums have a row for each flight. They are files that only grow, and are mapped and not
read. A checkpoint says how many of their rows count, so rows that a killed run left behind do no harm.
"""

import os
import shutil
import uuid
from collections.abc import Mapping
from typing import Any

import numpy as np

from phm.monitor.state.journal import Journal
from phm.monitor.state.packing import Arrays, pack, unpack
from phm.support import InputError

LEDGERS, _NOTE = "sums-", "checkpoint"
_SPARE_ROWS = 64  # a run with more new flights than this copies the sums into memory


def save_checkpoint(
    journal: Journal, document: dict[str, Any], arrays: Mapping[str, np.ndarray], resumed: bool
) -> None:
    """`resumed` says that the sums go on from those of the stored checkpoint."""
    if journal.folder is None:
        return
    stored = journal.note(_NOTE) if resumed else None
    before: dict[str, Any] = (
        unpack(stored)[0] if stored else {"sums": LEDGERS + uuid.uuid4().hex[:12], "files": {}}
    )
    growing = {name: array for name, array in arrays.items() if "ledger/" in name and array.ndim == 2}
    files = {}
    try:
        for name, array in growing.items():
            path = journal.folder / before["sums"] / name.replace("/", "-")
            path.parent.mkdir(exist_ok=True)
            kept = before["files"][name][1][0] if name in before["files"] else 0
            with path.open("r+b" if kept else "wb") as file:
                file.seek(kept * array[0].nbytes)
                file.write(array[kept:].tobytes() + bytes(_SPARE_ROWS * array[0].nbytes))
                file.flush()
                os.fsync(file.fileno())
            files[name] = array.dtype.str, array.shape
    except OSError as error:
        raise InputError(f"{journal.folder}: cannot write ({error.strerror}). Free some space.") from error
    rest = {name: array for name, array in arrays.items() if name not in growing}
    journal.keep_note(_NOTE, pack(document | {"sums": before["sums"], "files": files}, rest))


def load_checkpoint(journal: Journal) -> tuple[dict[str, Any], Arrays] | None:
    """None if there is none, or a part of it is lost. The sums come with spare rows at their end."""
    stored = journal.note(_NOTE)
    if stored is None or journal.folder is None:
        return None
    document, arrays = unpack(stored)
    for name, (kind, (rows, columns)) in document["files"].items():
        path = journal.folder / document["sums"] / name.replace("/", "-")
        try:
            arrays[name] = np.asarray(np.memmap(path, kind, "c", shape=(rows + _SPARE_ROWS, columns)))
        except (OSError, ValueError):
            return None
    return document, arrays


def clear_ledgers(journal: Journal) -> None:
    """Remove the sums that no checkpoint names any more."""
    found = list(journal.folder.glob(LEDGERS + "[0-9a-f]" * 12)) if journal.folder else []
    if found and (stored := journal.note(_NOTE)):
        current = unpack(stored)[0]["sums"]
        for each in found:
            if each.name != current:
                shutil.rmtree(each, ignore_errors=True)
