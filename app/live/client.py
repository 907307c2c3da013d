"""The client side of a running trial: finding its address, and sending it entries."""

from contextlib import closing
from pathlib import Path

from gaitlive.live.discovery import running_trials
from gaitlive.stream.access import EVERYWHERE, LOOPBACK, Endpoint, is_loopback, read_key, split_address
from gaitlive.stream.control_server import ControlClient
from gaitlive.stream.entries import checked_entry
from gaitlive.stream.errors import InputError

ANSWER_S = 3.0


def find_trial(command: str, address: str | None, key_file: Path | None) -> Endpoint:
    """Return the endpoint of the trial at ``address``, or else of the only one on this machine."""
    host, port = split_address(address or _only_trial(command))
    host = LOOPBACK if host == EVERYWHERE else host
    address = f"tcp://{host}:{port}"
    key = read_key(key_file, "viewer") if key_file else None
    if not (key or is_loopback(host)):
        raise InputError(address, "a trial on another machine needs a key", "Give --key viewer.key.")
    return Endpoint(address, key=key)


def no_answer(endpoint: Endpoint) -> InputError:
    """Return the error for an address at which no trial answers."""
    remedy = "Check the address that it printed. Give --key viewer.key if, and only if, it has a key."
    return InputError(endpoint.address, "no trial answers there", remedy)


def enter(name: str, value: str, address: str | None, key_file: Path | None) -> None:
    """Tell a running trial of a condition, a clinical score or a label."""
    name = checked_entry(name, value).name
    endpoint = find_trial(f"enter {name} VALUE", address, key_file)
    with closing(ControlClient(endpoint)) as client:
        refusal = client.enter(name, value, ANSWER_S)
    if refusal is None:
        raise no_answer(endpoint)
    if refusal:
        raise InputError(endpoint.address, "the trial refused the entry", refusal)


def _only_trial(command: str) -> str:
    trials, where = running_trials(), command.partition(" ")[0]
    if not trials:
        remedy = "Start one, or give the address that a trial printed."
        raise InputError(where, "you are running no trial on this machine", remedy)
    if len(trials) > 1:
        lines = "".join(f"\n  gaitlive {command} {trial.address}    # {trial.name}" for trial in trials)
        raise InputError(where, f"{len(trials)} trials are running", f"Choose one:{lines}")
    return trials[0].address
