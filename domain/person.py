"""When two participant ids mean one person. Baselines, progress, tables and training all ask here."""

import re
from collections import defaultdict
from collections.abc import Iterable
from unicodedata import normalize

NO_ID = " (no id)"
"""In a table, this follows the name of a trial that stands in for its unknown person."""

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")


def person_key(participant_id: str) -> str:
    """Return the id without capitals, spare blanks and Unicode's variants. It is text, never a number.

    Examples
    --------
    >>> person_key(" Anna  B") == person_key("anna b"), person_key("1.1") == person_key("1.10")
    (True, False)
    """
    return " ".join(normalize("NFKC", _INVISIBLE.sub("", participant_id)).casefold().split())


def lookalike_warning(ids: Iterable[str]) -> str | None:
    """Return a sentence on different ids that may be one person's, typed in two ways, or None.

    Examples
    --------
    >>> lookalike_warning(["P-07", "P8", "p7", "1.1", "1.10", "11"])
    'P-07 and p7 count as different people. If they are one, give them one id.'
    """
    spellings: defaultdict[tuple[str, ...], dict[str, str]] = defaultdict(dict)
    for each in ids:
        key = person_key(each)
        parts = re.findall(r"\d+|[^\W\d_]+", key.removesuffix(".0"))
        spellings[tuple(part.lstrip("0") for part in parts)].setdefault(key, each)
    groups = [" and ".join(group.values()) for parts, group in spellings.items() if parts and len(group) > 1]
    if not groups:
        return None
    return f"{'; '.join(groups[:5])} count as different people. If they are one, give them one id."
