"""A JSON document and named arrays as one string of bytes, with no pickle."""

import io
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

Arrays = dict[str, np.ndarray]


def pack(document: Any, arrays: Mapping[str, np.ndarray]) -> bytes:
    """A line of JSON, and then each array in NumPy's .npy format."""
    file = io.BytesIO()
    file.write(json.dumps([document, list(arrays)]).encode() + b"\n")
    for array in arrays.values():
        np.save(file, array, allow_pickle=False)
    return file.getvalue()


def unpack(packed: bytes) -> tuple[Any, Arrays]:
    file = io.BytesIO(packed)
    document, names = json.loads(file.readline())
    return document, {name: np.load(file, allow_pickle=False) for name in names}


def grouped(**groups: Mapping[str, np.ndarray]) -> Arrays:
    """One mapping, in which `prefixed` finds each group again under its name and a slash."""
    return {f"{group}/{name}": array for group, arrays in groups.items() for name, array in arrays.items()}
