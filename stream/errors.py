"""The one error that users are meant to see."""

from typing import Any

from gaitlive.stream.text import valid_unicode


class InputError(Exception):
    """Something the user gave us cannot be used.

    Parameters
    ----------
    where
        The file, setting or device at fault.
    cause
        What is wrong with it, as a clause without a full stop.
    remedy
        What to do about it, as a sentence.

    Attributes
    ----------
    results
        The ``Results`` of what could be analysed, if the fault showed only in the samples. Otherwise None.
    """

    results: Any = None

    def __init__(self, where: object, cause: str, remedy: str) -> None:
        self.where, self.cause, self.remedy = map(valid_unicode, (str(where), cause, remedy))
        super().__init__(self.where, self.cause, self.remedy)

    def __str__(self) -> str:
        return f"{self.where}: {self.cause}. {self.remedy}"
