"""Which signal a corrections file was made for."""

from dataclasses import dataclass

from ecgfast.io.digest import signal_digest
from ecgfast.record import Record


@dataclass(frozen=True)
class SignalIdentity:
    """Knows a signal under any name, in any place, and through any archive."""

    digest: str

    def difference(self, record: Record) -> str | None:
        """Why `record` is not this signal; None if it is."""
        return None if signal_digest(record) == self.digest else "its samples or its rate differ"
