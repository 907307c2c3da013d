import subprocess
import sys
from types import ModuleType

import numba
import pytest

from gaitlive.online import Engine, compiling

needs_fast_numba = pytest.mark.skipif(
    numba.version_info.short != compiling.FAST_NUMBA, reason="this numba gets plain njit"
)

HELPER = """
from gaitlive.online.kernel import kernel

@kernel
def capped(value):
    return min(value, limits.MOST)
"""
CALLER = """
from gaitlive.online.kernel import kernel

@kernel
def doubled(value):
    return 2 * capped(value)
"""


@pytest.mark.parametrize("public", [True, pytest.param(False, marks=needs_fast_numba)])
def test_a_kernel_is_kept_until_a_constant_in_another_file_changes(public, tmp_path, monkeypatch):
    if public:
        monkeypatch.setattr(compiling, "FAST_NUMBA", None)
        monkeypatch.setattr(compiling, "_PACKAGES", ["limits"])
        monkeypatch.setattr(compiling, "_cache_folder", compiling._cache_folder.__wrapped__)
        monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "helper.py").write_text(HELPER)
    (tmp_path / "caller.py").write_text(CALLER)

    def load(name, **names):
        module = ModuleType(name)
        vars(module).update(names)
        monkeypatch.setitem(sys.modules, name, module)
        path = tmp_path / f"{name}.py"
        exec(compile(path.read_text(), path, "exec"), vars(module))
        return module

    def start(most):
        (tmp_path / "limits.py").write_text(f"MOST = {most}")
        limits = load("limits", __path__=[tmp_path])
        doubled = load("caller", capped=load("helper", limits=limits).capped).doubled
        return doubled(9.0), bool(doubled.stats.cache_hits)

    assert [start(3.0), start(3.0), start(4.0)] == [(6.0, False), (6.0, True), (8.0, False)]


@needs_fast_numba
def test_a_second_start_loads_neither_the_compiler_nor_scipy():
    Engine.warm_up()
    script = "import sys; from gaitlive.online import Engine; Engine.warm_up(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-P", "-c", script], text=True).split()
    assert "gaitlive.online.hmm" in loaded
    assert not {"numba.np.arraymath", "scipy.linalg"} & set(loaded)
