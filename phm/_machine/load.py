"""Reading machine files and presets."""

import tomllib
from pathlib import Path

from phm._machine.schema import Machine

PRESETS = Path(__file__).with_name("presets")


def load_machine(source: str | Path | Machine) -> Machine:
    """Load a machine file or a preset by name."""
    if isinstance(source, Machine):
        return source
    path = Path(source) if Path(source).is_file() else PRESETS / f"{source}.toml"
    return Machine.model_validate(tomllib.loads(path.read_text(encoding="utf-8")))
