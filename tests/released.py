"""A release's public names and their arguments, one on each line.

To record a release, run this file with that release's interpreter: ``python -P tests/released.py``.
"""

import inspect
import pkgutil
from importlib import import_module

PUBLIC = (
    "gaitlive",
    "gaitlive.checks",
    "gaitlive.drivers.files",
    "gaitlive.drivers.sensors",
    "gaitlive.drivers.sensors.testing",
    "gaitlive.drivers.simulator",
    "gaitlive.drivers.simulator.treadmill",
    "gaitlive.drivers.simulator.tug",
    "gaitlive.drivers.stimulators.testing",
    "gaitlive.models",
    "gaitlive.online",
    "gaitlive.report",
    "gaitlive.stream.messages",
)


def call_form(thing):
    """Such as ``a, b=, *, c=``, where ``=`` marks a default. None for what has no signature."""
    try:
        given = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    words = {
        kind: [each.name + "=" * (each.default is not each.empty) for each in given if each.kind in kinds]
        for kind, kinds in {"placed": (0, 1), "named": (inspect.Parameter.KEYWORD_ONLY,)}.items()
    }
    return ", ".join(words["placed"] + ["*"] * bool(words["named"]) + words["named"])


def breach(line):
    """Why a call that was right for this line of a release no longer is, or None."""
    path, called, form = line.removesuffix(")").partition("(")
    try:
        thing = pkgutil.resolve_name(path)
    except (ImportError, AttributeError):
        return "it is gone"
    if not called:
        return None
    before, _, after = form.partition("*")
    placed, named = (part.replace(",", " ").split() for part in (before, after))
    signature = inspect.signature(thing)
    names = [word.rstrip("=") for word in placed]
    try:
        if list(signature.bind_partial(*names).arguments.items()) != [(name, name) for name in names]:
            return "its arguments have other names or another order"
        signature.bind(*names, **{word.rstrip("="): None for word in named})
        signature.bind(*(w for w in placed if "=" not in w), **{w: None for w in named if "=" not in w})
    except TypeError as error:
        return str(error)
    return None


def public_names():
    for name in PUBLIC:
        try:
            exported = import_module(name).__all__
        except ModuleNotFoundError:  # It came after this release.
            continue
        for path in (f"{name}:{each}" for each in sorted(exported)):
            yield path
            if inspect.isclass(kind := pkgutil.resolve_name(path)) and kind.__module__.startswith("gaitlive"):
                ours = (base for base in kind.__mro__ if base.__module__.startswith("gaitlive"))
                members = {member for base in ours for member in vars(base) if member[0] != "_"}
                yield from (f"{path}.{member}" for member in sorted(members))


if __name__ == "__main__":
    for path in public_names():
        form = call_form(pkgutil.resolve_name(path))
        print(path if form is None else f"{path}({form})")
