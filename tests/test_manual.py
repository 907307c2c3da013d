"""The manual's commands parse, its setup files are read, its Python runs, and the files it names exist."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer

from gaitlive.cli import app
from gaitlive.drivers.sensors.registry import read_sensors
from gaitlive.pipeline.origins import Sensors, Simulation
from gaitlive.setup.file import read_setup
from tests.app.commands import save_walk

ROOT = Path(__file__).parent.parent
PAGES = {path.name: path.read_text("utf-8") for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))}
MANUAL = "".join(PAGES.values())
COMMAND = typer.main.get_command(app)


def blocks(language):
    return [
        pytest.param(text, id=f"{name}-{number}")
        for name, page in sorted(PAGES.items())
        for number, text in enumerate(re.findall(rf"^```{language}\n(.*?)^```", page, re.M | re.S), 1)
    ]


def save_modules(folder):
    """Do what a page asks with "Save this as"."""
    for name, text in re.findall(r"Save this as `(\w+\.py)`:\s+```python\n(.*?)^```", MANUAL, re.M | re.S):
        (folder / name).write_text(text, "utf-8")


def commands():
    lines = (line for block in blocks("sh") for line in block.values[0].replace("\\\n", " ").splitlines())
    return sorted({line for line in lines if re.match(r"(gaitlive|python3 start\.py) +(?!test)\w", line)})


@pytest.mark.parametrize("line", commands())
def test_a_command_is_understood(line):
    name, *arguments = shlex.split(line.replace("python3 start.py", "gaitlive").split(" > ")[0], True)[1:]
    given = COMMAND.commands[name].make_context(name, arguments).params
    if name == "demo":
        assert Simulation(given["scenario"], 1.0).open().sites


def test_every_command_and_option_is_in_the_manual():
    for name, command in COMMAND.commands.items():
        assert f"gaitlive {name}" in PAGES["commands.md"]
        options = [option for each in command.params for option in each.opts if option.startswith("--")]
        assert [option for option in options if option not in MANUAL] == []


@pytest.mark.parametrize("text", blocks("toml"))
def test_a_setup_file_is_read(text, tmp_path):
    save_modules(tmp_path)
    path = tmp_path / "setup.toml"
    path.write_text(text, "utf-8")
    setup = read_setup(path)
    assert setup
    read_sensors(setup.get("sensor", []))
    if "stimulator" in setup:
        assert Sensors.of(path, arm=True).stimulators


@pytest.mark.parametrize("page", [name for name in sorted(PAGES) if "```python" in PAGES[name]])
def test_the_examples_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    save_modules(tmp_path)
    walk = save_walk(tmp_path / "recordings" / "pp03", 6)
    shutil.copy(walk / "left_foot.csv", "export.csv")
    names = {}
    for text in re.findall(r"^```python\n(.*?)^```", PAGES[page], re.M | re.S):
        exec(text, names)
    assert len(names) > 2


@pytest.mark.parametrize("name", sorted(PAGES))
def test_the_source_files_that_a_page_names_exist(name):
    folders = "app|benchmarks|drivers|examples|fitting|gui|models|online|stream|tests"
    named = re.findall(rf"[` ]((?:{folders})/[\w/]*(?:\.py|\.json|/))[` \n]", PAGES[name])
    linked = re.findall(r"]\((docs/[\w.-]+)", PAGES[name])
    assert [path for path in (*named, *linked) if not (ROOT / path).exists()] == []


def test_the_source_names_only_pages_that_exist():
    files = (
        path
        for folder in ("app", "drivers", "gui", "models", "online", "stream")
        for path in (ROOT / folder).rglob("*.py")
    )
    named = {page for path in files for page in re.findall(r"docs/([\w-]+\.md)", path.read_text("utf-8"))}
    assert named - set(PAGES) == set()
