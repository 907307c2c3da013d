"""How the Timed Up and Go is laid out."""

from msgspec import Struct

from gaitlive.stream.errors import InputError


class TugSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The ``[tug]`` table of the setup file."""

    walk_m: float = 3.0
    """From the chair to the turning point. It bounds the speed, and decides which items vote."""

    def __post_init__(self) -> None:
        if not 3 <= self.walk_m <= 10:
            raise InputError("[tug]", f"walk_m is {self.walk_m}", "Give the length one way, from 3 to 10 m.")
