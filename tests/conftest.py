import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from phm._cli.app import main


@pytest.fixture(scope="session")
def phm_data():
    if not os.environ.get("PHM_DATA"):
        pytest.skip("set PHM_DATA to the folder of measured data")
    return Path(os.environ["PHM_DATA"])


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the `phm` program in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["phm", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Result(stop.value.code or 0, *capsys.readouterr())

    return run
