"""The notices that a view keeps."""

from gaitlive.stream.messages import Notice

_MOST = 30
_ORDER = ("error", "warning", "info")


class Notices:
    """The latest of each kind. Where there are too many, the least grave and oldest goes."""

    def __init__(self) -> None:
        self._latest: dict[tuple[str | None, str], Notice] = {}

    def add(self, notice: Notice) -> None:
        self._latest.pop((notice.site, notice.code), None)
        self._latest[notice.site, notice.code] = notice
        if len(self._latest) > _MOST:
            least = self.gravest_first()[-1]
            del self._latest[least.site, least.code]

    def gravest_first(self) -> list[Notice]:
        newest_first = reversed(self._latest.values())
        return sorted(newest_first, key=lambda notice: _ORDER.index(notice.level))
