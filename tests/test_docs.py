"""The manual's examples run, its links lead somewhere, and it names the whole public API."""

import glob
import re
import shlex
import subprocess
from pathlib import Path

import pytest

import degradation
import features
import phm

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(code, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, code in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
        )
    ]


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("ignore::degradation.RangeWarning")
@pytest.mark.parametrize("code", blocks("python"))
def test_a_python_example_runs(code):
    names = {"__name__": "example"}
    exec(code, names)
    assert names.keys() - {"__name__", "__builtins__"}


@pytest.mark.parametrize("code", blocks("sh"))
def test_a_shell_example_runs(code, cli):
    for line in code.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["printf"]:
            subprocess.run(line, shell=True, check=True)
        elif words:
            assert words[0] == "phm"
            result = cli(*(each for word in words[1:] for each in sorted(glob.glob(word)) or [word]))
            assert result.code == 0, result.err


@pytest.mark.parametrize("code", blocks("toml"))
def test_a_machine_file_example_loads(code):
    Path("machine.toml").write_text(code, "utf-8")
    assert phm.load_machine("machine.toml").name


@pytest.mark.parametrize("code", blocks("console"))
def test_a_longer_example_uses_real_commands_flags_and_scripts(code, cli):
    for line in code.splitlines():
        words = line.removeprefix("$ ").split("#")[0].split()
        if words[:1] == ["phm"]:
            result = cli(words[1], "--help")
            assert result.code == 0
            assert {word for word in words if word.startswith("--")} <= set(
                re.findall(r"--[\w-]+", result.out)
            )
        for word in words:
            assert not word.startswith("experiments/") or (ROOT / word).is_file()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.is_file(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


@pytest.mark.parametrize("package", [phm, degradation, features], ids=lambda package: package.__name__)
def test_every_public_name_is_documented(package):
    page = "".join((ROOT / "docs" / name).read_text("utf-8") for name in ("python-api.md", "toolbox.md"))
    for name in package.__all__:
        assert re.search(rf"`(\w+\.)?{name}`", page), name
        assert getattr(package, name).__doc__, name
