"""The merchant's own system, which changes a price once it has heard of the order's money."""

import orjson

_END_WAITS = "UPDATE waiting SET deadline_ms = since_ms WHERE id = ANY($1)"
_WAITS = "SELECT id FROM waiting WHERE reference = ANY($1)"
_STEP_ROWS = 500


class Shop:
    def __init__(self, stream, subscriber, publish):
        """`publish` returns once its records are on their topics."""
        self.reactions = 0
        self._stream = stream
        self._subscriber = subscriber
        self._publish = publish
        self._listening = {}

    async def look(self, store):
        """Reacts to the events that have come by now. False if it has nothing under way."""
        self._listening |= {each.reference.encode(): each for each in self._stream.with_reactions}
        self._stream.with_reactions.clear()
        records = []
        for key, value in self._subscriber.news():
            order = self._listening.get(key)
            if order and orjson.loads(value)["type"] == order.reaction.to_type:
                del self._listening[key]
                records += self._stream.reaction_records(order)
                self.reactions += 1
        if records:
            await self._publish(records)
        return await self._end_waits(store) or bool(records)

    async def _end_waits(self, store):
        """Stands in for the clock, for the payments whose record comes only after their event."""
        references = [e.reference for e in self._listening.values() if not e.expected]
        found = False
        for start in range(0, len(references), _STEP_ROWS):
            if rows := await store.query(_WAITS, references[start : start + _STEP_ROWS]):
                await store.change(_END_WAITS, [row[0] for row in rows])
                found = True
        return found
