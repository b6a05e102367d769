"""Follow pages of the manual as a reader does, each in an empty folder: python following.py PAGE...

Their `phm` commands share this process, which spares each the time that starting takes.
"""

import glob
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import phm
from phm.cli import main


def run_lines(code):
    """Yields each command's exit code."""
    for line in code.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["phm"]:
            with patch("sys.argv", [each for word in words for each in sorted(glob.glob(word)) or [word]]):
                try:
                    main()
                except SystemExit as stop:
                    yield stop.code or 0
        elif words:
            assert words[0] == "printf"
            yield subprocess.run(line, shell=True).returncode


def follow(page):
    for language, code in re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if language == "python":
            Path("script.py").write_text(code, "utf-8")
            runpy.run_path("script.py")
        else:
            assert not any(run_lines(code)), code


if __name__ == "__main__":
    print(phm.__file__)
    start = Path.cwd()
    for page in map(Path, sys.argv[1:]):
        (start / page.stem).mkdir()
        os.chdir(start / page.stem)
        follow(page)
