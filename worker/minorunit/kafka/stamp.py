"""What we write into each committed offset's metadata. A stored format."""

import re
from typing import NamedTuple

from minorunit.kafka.cluster import Committed

_STAMP = re.compile(r"minorunit:1:(\w+):(\d+):(-?\d+)")


class Stamp(NamedTuple):
    store_id: str
    batch: int
    """Tells whether an outbox was committed, and whether the store has lost transactions."""
    last_record_ms: int

    def at(self, offset: int) -> Committed:
        return Committed(offset, f"minorunit:1:{self.store_id}:{self.batch}:{self.last_record_ms}")


def stamp_of(committed: Committed | None) -> Stamp | None:
    """None for a new group, and after an operator has set the offsets."""
    match = _STAMP.fullmatch(committed.metadata) if committed else None
    return Stamp(match[1], int(match[2]), int(match[3])) if match else None
