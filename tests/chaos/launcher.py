"""The real command, with traps between the loop's steps and, if asked, a safeguard taken out.

    python launcher.py FOLDER [without-SAFEGUARD] run --config FILE

A trap is a file FOLDER/STEP.ACTION. The first batch with records to pass that step takes it, by
renaming it to STEP.ACTION.PID, and its process then does what the action says.
"""

import asyncio
import os
import signal
import sys
import uuid
from pathlib import Path

from msgspec.structs import replace

from minorunit.cli import main
from minorunit.kafka import producer
from minorunit.kafka.producer import TransactionalProducer
from minorunit.rules.admission import checks
from minorunit.rules.admission.rulings import UNCHECKED
from minorunit.rules.facts import recording
from minorunit.runtime import partition_loop
from minorunit.runtime.partition_owner import PartitionOwner
from minorunit.store.outbox import Ownership

_SIGNALS = {"crash": signal.SIGKILL, "freeze": signal.SIGSTOP}
# JSON may end in spaces, and no topic takes this many.
_PADDING = b" " * (5 * 1024 * 1024)


def _take(folder, step, action):
    taken = folder / f"{step}.{action}.{os.getpid()}"
    try:
        (folder / f"{step}.{action}").rename(taken)
    except FileNotFoundError:
        return None
    return taken


def _set_traps(folder):
    def after(owner, method, step, has_records):
        original = getattr(owner, method)

        async def trapped(self, *arguments):
            result = await original(self, *arguments)
            if has_records(self, *arguments, result):
                for action, number in _SIGNALS.items():
                    if _take(folder, step, action):
                        os.kill(os.getpid(), number)
                if _take(folder, step, "hang"):
                    await asyncio.Event().wait()
            return result

        setattr(owner, method, trapped)

    send = TransactionalProducer._send

    async def send_maybe_too_much(self, messages, offsets):
        self.has_records = bool(messages)
        taken = _take(folder, "send", "reject") if messages else None
        if not taken:
            return await send(self, messages, offsets)
        topic, (*good, last) = next(iter(messages.items()))
        too_large = replace(last, value=last.value + _PADDING)
        try:
            await send(self, {**messages, topic: [*good, too_large]}, offsets)
        except BaseException as error:
            taken.write_text(type(error).__name__)
            raise
        taken.write_text("accepted")
        return None

    TransactionalProducer._send = send_maybe_too_much
    after(PartitionOwner, "_read", "read", lambda _, records, *__: records)
    after(Ownership, "write", "write", lambda _, __, outbox, ___: outbox.records)
    after(PartitionOwner, "_decide", "decide", lambda *given: given[-1][1].records)
    after(TransactionalProducer, "_send", "send", lambda self, *_: self.has_records)
    after(TransactionalProducer, "_commit", "commit", lambda self, _: self.has_records)
    after(Ownership, "clear", "clear", lambda _, outbox, __: outbox.records)


def _without_fencing():
    def never_the_same_name(settings, _, *more):
        return producer.transactional_producer(settings, uuid.uuid4().hex, *more)

    partition_loop.transactional_producer = never_the_same_name


def _without_outbox():
    recover = PartitionOwner.recover

    async def find_nothing(self, outbox):
        if outbox:
            await self.ownership.clear(outbox)
        await recover(self, None)

    PartitionOwner.recover = find_nothing


def _without_dedupe():
    recording.earlier_telling = lambda *_: None
    checks.DUPLICATE = UNCHECKED


_REMOVALS = {
    "without-fencing": _without_fencing,
    "without-outbox": _without_outbox,
    "without-dedupe": _without_dedupe,
}


def launch(arguments):
    folder, *arguments = arguments
    _set_traps(Path(folder))
    if arguments[0] in _REMOVALS:
        _REMOVALS[arguments.pop(0)]()
    sys.argv[1:] = arguments
    main()


if __name__ == "__main__":
    launch(sys.argv[1:])
