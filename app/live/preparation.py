"""What is checked and chosen before a live trial: its input, its address and its window."""

import sys
from pathlib import Path

from gaitlive import gui
from gaitlive.gui.keyboard import is_terminal
from gaitlive.live.control import Window
from gaitlive.live.options import Options
from gaitlive.origins import Origin, Recording, Sensors
from gaitlive.results import check_folder
from gaitlive.results.folder import check_output_file
from gaitlive.results.inputs import Inputs
from gaitlive.setup_file import Setup
from gaitlive.stepping import steps
from gaitlive.stream.access import Binding, read_key, split_address
from gaitlive.stream.errors import InputError
from gaitlive.stream.trial_info import TrialInfo
from gaitlive.trial import describe_trial


def check_input(origin: Origin, options: Options, setup: Setup) -> TrialInfo:
    """Refuse bad input before a device or a folder is touched."""
    source = origin if isinstance(origin, Sensors) else origin.open()
    info = describe_trial(origin, source, setup)
    inputs = inputs_of(origin, options)
    check_folder(options.out, overwrite=options.overwrite, inputs=inputs)
    if not isinstance(source, Sensors):
        steps(source, 1.0)
    if options.screenshot:
        check_output_file(options.screenshot, inputs, "--screenshot")
        options.screenshot.parent.mkdir(parents=True, exist_ok=True)
    return info


def inputs_of(origin: Origin, options: Options) -> Inputs:
    """The files that the trial reads."""
    return Inputs([Path(origin.path) if isinstance(origin, Recording) else None, options.setup, options.key])


def choose_bus(options: Options, setup: Setup) -> Binding:
    """The options override the setup file, in which a key's path starts from that file's folder."""
    table = setup.get("bus", {})
    key_file = options.key
    if not key_file and options.setup and table.get("key"):
        key_file = options.setup.parent / Path(table["key"]).expanduser()
    address = options.bus or table.get("address") or "0"
    return Binding(*split_address(address), read_key(key_file, "trial") if key_file else None)


def can_show_window() -> bool:
    """Whether a window opens on a screen. Where there is a screen and it does not, this says why."""
    if not gui.has_display():
        return False
    try:
        gui.check_window()
    except InputError as error:
        print(f"{error}\nShowing the trial here instead.", file=sys.stderr)
        return False
    return True


def choose_window(origin: Origin, options: Options, setup: Setup) -> Window | None:
    on_screen = options.view == "window" and can_show_window()
    if not (on_screen or options.screenshot):
        return None
    if not on_screen:
        gui.check_window(offscreen=True)
    screenshot = str(options.screenshot.resolve()) if options.screenshot else None
    stay_open = on_screen and not screenshot and options.duration_s is None
    # Arming by option is for trials that have no keyboard.
    needs_stop_key = on_screen and not (isinstance(origin, Sensors) and origin.arm)
    has_terminal = is_terminal(sys.stdin) and is_terminal(sys.stdout)
    return Window(not on_screen, stay_open, screenshot, needs_stop_key and not has_terminal)
