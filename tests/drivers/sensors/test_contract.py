import pkgutil
import sys
import tomllib
from pathlib import Path

import pytest

from gaitlive.drivers.sensors import Codec, Frame, devices, registry
from gaitlive.drivers.sensors.devices.ximu3 import Ximu3
from gaitlive.drivers.sensors.devices.xsens_mti import XsensMti
from gaitlive.drivers.sensors.testing import check_drivers
from gaitlive.stream.errors import InputError
from tests.drivers.sensors.rigging import needs_linux

pytestmark = needs_linux

EXAMPLE = Path(__file__).parents[3] / "examples" / "plugin"
BUILT_IN = registry.driver_names()


class Unscaled(Ximu3):
    def decode(self, data, channel):
        found = super().decode(data, channel)
        return (
            found._replace(rows=[[x / 9.8 for x in r] for r in found.rows])
            if isinstance(found, Frame)
            else found
        )


class Trusting(XsensMti):
    def decode(self, data, channel):
        return super().decode(data, channel) if data[1] >= 0 else None


@pytest.fixture(scope="module")
def plug_ins(tmp_path_factory):
    """The example's entry point and some faulty ones, as an installed package would list them."""
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    sys.modules["faulty_drivers"] = sys.modules[__name__]
    entries = project["entry-points"][registry.ENTRY_POINTS] | {
        "unscaled": "faulty_drivers:Unscaled",
        "trusting": "faulty_drivers:Trusting",
        "absent": "no_such_module:Driver",
        "ximu3": "no_such_module:Driver",
    }
    info = tmp_path_factory.mktemp("site") / "plug_ins-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: plug-ins\nVersion: 1.0\n")
    lines = [f"[{registry.ENTRY_POINTS}]", *(f"{name} = {value}" for name, value in entries.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(info.parent)
        patch.syspath_prepend(EXAMPLE)
        patch.setattr(sys, "dont_write_bytecode", True)
        yield
    del sys.modules["faulty_drivers"]


@pytest.fixture(scope="module")
def failures(plug_ins):
    return check_drivers(*BUILT_IN, "pebble", "unscaled", "trusting")


@pytest.mark.parametrize("driver", [*BUILT_IN, "pebble"])
def test_the_driver_keeps_the_contract(driver, failures):
    assert [failure for failure in failures if failure.startswith(f"{driver}:")] == []


def test_the_contract_catches_faulty_drivers(failures):
    assert any(
        f.startswith("unscaled: streams and stops") and "not those that were sent" in f for f in failures
    )
    assert any(f.startswith("trusting: survives any bytes: IndexError") for f in failures)


def test_every_codec_is_a_named_driver():
    codecs = {
        value
        for module in pkgutil.iter_modules(devices.__path__, f"{devices.__name__}.")
        for value in vars(pkgutil.resolve_name(module.name)).values()
        if isinstance(value, type) and issubclass(value, Codec) and hasattr(value, "settings_type")
    }
    assert codecs <= set(map(registry.load_driver, BUILT_IN))
    assert len(codecs) == 12


def test_a_broken_plug_in_is_named_and_cannot_replace_a_built_in_driver(plug_ins):
    with pytest.raises(InputError, match=r"absent cannot be loaded.*no_such_module"):
        registry.load_driver("absent")
    assert registry.load_driver("ximu3") is Ximu3
