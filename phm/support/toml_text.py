"""Values as TOML writes them on one line, for files that carry comments."""

import json
from typing import Any

from phm.support.decoding import valid_text


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{key} = {toml_value(each)}" for key, each in value.items() if each is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(valid_text(value) if isinstance(value, str) else value, ensure_ascii=False).replace(
        "\x7f", r"\u007f"
    )
