"""What a Report button does."""

import webbrowser
from collections.abc import Sequence
from pathlib import Path

from gaitlive.report import write_report
from gaitlive.runtime.failure import explain, for_a_window
from gaitlive.stream.errors import InputError


def open_report(folders: Sequence[Path]) -> str:
    """Write the report, show it in the browser, and say where it is. Any failure is an `InputError`."""
    try:
        page = write_report(folders)
    except InputError as error:
        raise for_a_window(error) from None
    except Exception as error:
        raise InputError("The report", "it could not be written", explain(error, folders[-1])) from None
    if webbrowser.open(page.resolve().as_uri()):
        return f"The report is open in your browser. It is saved as {page}"
    return f"No browser could be started. Open the report yourself: {page}"
