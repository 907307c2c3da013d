"""Every example in a docstring holds."""

import doctest
import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDERS = ("app", "domain", "drivers", "gui", "models", "online", "stream")


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["gaitlive", *parts[parts[0] == "app" :]]).removesuffix(".__init__")


WITH_EXAMPLES = sorted(
    module_name(path)
    for folder in FOLDERS
    for path in (ROOT / folder).rglob("*.py")
    if ">>> " in path.read_text("utf-8")
)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_a_module_s_examples_hold(name):
    result = doctest.testmod(importlib.import_module(name))
    assert result.attempted
    assert not result.failed
