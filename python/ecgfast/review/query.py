"""The checked parameters of a request."""

from contextlib import suppress

from starlette.datastructures import QueryParams

from ecgfast.errors import ArgumentError

_LATEST_S = 1e9


class Query:
    """Each method raises `ArgumentError` for a parameter that is absent or out of bounds."""

    def __init__(self, given: QueryParams) -> None:
        self._given = given

    def __contains__(self, name: str) -> bool:
        return name in self._given

    def text(self, name: str) -> str:
        return self._given.get(name, "")

    def flag(self, name: str) -> bool:
        return self.text(name) == "true"

    def number(self, name: str, least: float = -_LATEST_S, most: float = _LATEST_S) -> float:
        with suppress(ValueError):
            if least <= (value := float(self.text(name))) <= most:
                return value
        raise ArgumentError(
            f"{name} must be a number from {least:g} to {most:g}, not {self.text(name)!r:.40}"
        )

    def integer(self, name: str, least: int, most: float = _LATEST_S) -> int:
        return int(self.number(name, least, most))

    def leads(self, count: int) -> list[int]:
        """The one `lead`, or else all of `count`."""
        return [self.integer("lead", 0, count - 1)] if "lead" in self else list(range(count))

    def stretch_s(self, longest_s: float = _LATEST_S) -> tuple[float, float]:
        """`start_s` and `stop_s`."""
        start_s = self.number("start_s")
        return start_s, self.number("stop_s", start_s + 1e-3, start_s + longest_s)
