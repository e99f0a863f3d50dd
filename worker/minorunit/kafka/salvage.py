"""Reads past two things on which aiokafka's consumer stops for good.

One is a header name that is not UTF-8. The other is an empty control batch, which the log
cleaner can leave on a compacted topic. This path is slow, and is taken for one fetch at a time.
"""

import struct
from collections.abc import Iterator
from typing import Any

from aiokafka.consumer.fetcher import READ_COMMITTED, PartitionRecords
from aiokafka.errors import for_code
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.record.default_records import _DefaultRecordBatchPy

_FETCH_BYTES = 256 * 1024
_BATCH_HEAD = struct.Struct(">qi")


async def salvage(client: Any, partition: Any, offset: int) -> tuple[list[Any], int]:
    """Some committed records from `offset` on, and the offset that follows them."""
    wanted = [(partition.topic, [(partition.partition, offset, _FETCH_BYTES)])]
    request = FetchRequest(0, 1, _FETCH_BYTES, READ_COMMITTED, wanted, rack_id="")
    answer = await client.send(client.cluster.leader_for_partition(partition), request)
    fields = answer.to_object()["topics"][0]["partitions"][0]
    if fields["error_code"]:
        raise for_code(fields["error_code"])()
    aborted = [tuple(each.values()) for each in fields["aborted_transactions"] or ()]
    return decode(partition, fields["message_set"], aborted, offset)


def decode(partition: Any, data: bytes, aborted: list[Any], offset: int) -> tuple[list[Any], int]:
    records = _Records(partition, _Batches(data), aborted, offset, None, None, True, READ_COMMITTED)
    return list(records), records.next_fetch_offset


class _Records(PartitionRecords):  # type: ignore[misc]
    def _contains_abort_marker(self, batch: Any) -> bool:
        return bool(batch._num_records and super()._contains_abort_marker(batch))


class _Batches:
    def __init__(self, data: bytes) -> None:
        self._left = list(_whole_batches(data))[::-1]

    def has_next(self) -> bool:
        return bool(self._left)

    def next_batch(self) -> Any:
        return _Batch(self._left.pop())


def _whole_batches(data: bytes) -> Iterator[bytes]:
    start = 0
    while start + _BATCH_HEAD.size <= len(data):
        end = start + _BATCH_HEAD.size + _BATCH_HEAD.unpack_from(data, start)[1]
        if end > len(data):
            return
        yield data[start:end]
        start = end


class _Batch(_DefaultRecordBatchPy):  # type: ignore[misc]
    _buffer: bytearray

    def __iter__(self) -> Any:
        super().__iter__()
        self._buffer = _LenientBytes(self._buffer)
        return self


class _LenientBytes(bytearray):
    def __getitem__(self, index: Any) -> Any:
        part = super().__getitem__(index)
        return _LenientBytes(part) if isinstance(index, slice) else part

    def decode(self, encoding: str = "utf-8", errors: str = "replace") -> str:
        return super().decode(encoding, errors)
