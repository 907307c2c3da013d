"""The start screen: from a participant and some sensors to a trial and its report, with no terminal."""

from contextlib import closing


def main() -> None:
    """Show the start screen until it is closed.

    Raises
    ------
    InputError
        If no window can open here.
    """
    from gaitlive.gui import check_window

    check_window()

    from gaitlive.gui.start.screen import run_start_screen
    from gaitlive.runtime.failure import explain
    from gaitlive.runtime.stopping import stop_request
    from gaitlive.start.session import StartSession

    with stop_request() as stop, closing(StartSession()) as session:
        run_start_screen(session, lambda: stop.made, explain)
