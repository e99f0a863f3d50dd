"""Setting, correcting and withdrawing a price: on the expected topic, so a rebuild keeps it."""

import asyncio
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from minorunit.clock import now_ms
from minorunit.config import Settings
from minorunit.contracts.expected import Expected, expected_from_fields
from minorunit.contracts.json_text import json_bytes
from minorunit.contracts.problems import did_you_mean
from minorunit.contracts.reasons import Refusal
from minorunit.kafka.cluster import Cluster
from minorunit.kafka.producer import Message, Sender
from minorunit.money import DigitsLost, Money
from minorunit.money.errors import shown
from minorunit.ops.dlq import views
from minorunit.ops.dlq.errors import InvalidInput, NotAllowed
from minorunit.ops.dlq.inputs import typed_amount
from minorunit.ops.orders import records
from minorunit.ops.orders import source as sources
from minorunit.ops.orders.statuses import StatusChange, status_changes
from minorunit.pipeline.expected_source import ExpectedSource
from minorunit.pipeline.pipeline import policy_of
from minorunit.pipeline.rows import AuditEntry, Letter
from minorunit.rules.facts.expected import terms_of
from minorunit.rules.stored import Order
from minorunit.store import dead_letters, tables
from minorunit.store.database import StoreError
from minorunit.store.store import Store

_MOST_LETTERS = 20
_POLL_SECONDS = 0.05


@dataclass(slots=True)
class Change:
    reference: str
    now: Expected | None
    """None for a withdrawal."""
    before: list[Expected] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    open_letters: list[str] = field(default_factory=list)
    """The ids of the order's dead letters, which the new price may settle."""
    statuses: list[StatusChange] = field(default_factory=list)

    def __str__(self) -> str:
        was = " and ".join(map(_described, self.before))
        if self.now is None:
            return f"was {was}"
        return _described(self.now) + (f", was {was}" if was else "")

    def to_json(self) -> dict[str, Any]:
        return {
            "reference": self.reference,
            "record": self.now and self.now.to_json(),
            "before": [each.to_json() for each in self.before],
            "open_dead_letters": self.open_letters,
            "status_changes": [each._asdict() for each in self.statuses],
            "warnings": self.warnings,
        }


def parse_record(fields: Mapping[str, Any]) -> Expected:
    try:
        return expected_from_fields(dict(fields))
    except Refusal as refusal:
        raise InvalidInput(refusal.message) from None
    except DigitsLost:
        raise InvalidInput("a number may have lost digits; give it as text") from None


@dataclass(frozen=True, slots=True)
class Prices:
    settings: Settings
    store: Store
    source: ExpectedSource | None
    read_seconds: float = 5.0
    """How long to wait for a worker to read a change."""

    async def set(self, expected: Expected, actor: str, note: str) -> Change:
        """It replaces the whole record of its kind, as any record on the topic does."""
        accounts, reference = self.settings.accounts, expected.reference
        if expected.account and accounts and expected.account not in accounts:
            near = did_you_mean(expected.account, accounts)
            raise InvalidInput(f"there is no account {shown(expected.account)}{near}")
        change = Change(reference, expected, await self.stored(reference, expected.kind))
        answers = await sources.ask(self.source, [reference])
        change.warnings += map(sources.overruling, sources.rivals(answers, [expected]))
        change.warnings += sources.doubts(answers)
        for each in change.before:
            if lost := records.other_fields(each).keys() - records.other_fields(expected).keys():
                had = ", ".join(f"{e} = {records.other_fields(each)[e]}" for e in sorted(lost))
                change.warnings.append(f"The record had {had}. The new one does not.")
        if not any(each.kind == expected.kind for each in answers.found):
            change.statuses = await self._status_changes(expected)
        await self._publish(change, "set", actor, note)
        terms = terms_of(expected)
        if not answers.found:
            await self._until_read(change, lambda order: order.terms(expected.kind) == terms)
        wanted = dead_letters.Filter(states=("open",), references=(reference,))
        letters = await dead_letters.newest(self.store, wanted, _MOST_LETTERS)
        change.open_letters = [each.id for each in letters if not views.why_not_correct(each)]
        return change

    async def withdraw(self, typed_reference: str, actor: str, note: str) -> Change:
        """Both of the order's records. Its payments and events stay."""
        known = await records.show(self.store, self.source, typed_reference)
        change = Change(known.reference, None, [each.expected for each in known.records])
        answers = await sources.ask(self.source, [known.reference])
        change.warnings += [*map(sources.overruling, answers.found), *sources.doubts(answers)]
        await self._publish(change, "withdraw", actor, note)
        if not answers.found:
            await self._until_read(change, lambda e: not (e.payment_terms or e.payout_terms))
        return change

    async def correct(
        self, letter_id: str, amount_text: str, currency: str | None, actor: str, note: str
    ) -> tuple[Letter, Change]:
        """Gives a dead letter's order another price and nothing else, and queues the replay."""
        letter = (await views.detail(self.store, letter_id)).letter
        if why := views.why_not_correct(letter):
            raise NotAllowed(f"{letter.id} {why}")
        assert letter.reference and letter.kind and letter.currency
        before = await self.stored(letter.reference, letter.kind)
        usual = before[0].amount.currency if before else letter.currency
        amount = typed_amount(amount_text, currency or usual)
        expected = await self.repriced(letter.reference, letter.kind, amount)
        answers = await sources.ask(self.source, [letter.reference])
        for each in answers.found:
            if each.kind == expected.kind and each.amount != amount:
                raise NotAllowed(f"nothing was changed. {sources.overruling(each)}")
        change = Change(letter.reference, expected, before, sources.doubts(answers))
        change.statuses = await self._status_changes(expected)
        await self._publish(change, "set", actor, note)
        why = f"after the price was set to {change}" + (f": {note}" if note else "")
        await dead_letters.mark_for_replay(self.store, [letter.id], actor, now_ms(), why)
        return letter, change

    async def repriced(self, reference: str, kind: str, amount: Money) -> Expected:
        """The order's record with this amount, and its other fields as they are."""
        fields: dict[str, Any] = {"kind": kind}
        for before in await self.stored(reference, kind):
            # A rate is for one unit of the old currency.
            is_same_currency = before.amount.currency == amount.currency
            fields = replace(before, fx=before.fx if is_same_currency else None).to_json()
        fields |= {"amount_minor": amount.minor, "currency": amount.currency}
        return parse_record(fields | {"reference": reference})

    async def stored(self, reference: str, kind: str) -> list[Expected]:
        known = records.records_of(reference, await records.stored_order(self.store, reference))
        return [each.expected for each in known if each.expected.kind == kind]

    async def _status_changes(self, expected: Expected) -> list[StatusChange]:
        order = await records.stored_order(self.store, expected.reference)
        return status_changes(order, expected, policy_of(self.settings))

    async def _publish(self, change: Change, action: str, actor: str, note: str) -> None:
        kafka, subject = self.settings.kafka, records.audit_subject(change.reference)
        entry = AuditEntry(subject, now_ms(), actor, action, f"{change}: {note}".removesuffix(": "))
        value = json_bytes(change.now.to_json()) if change.now else None

        async def send() -> None:
            async with Cluster(kafka) as cluster, Sender(kafka) as sender:
                await cluster.partitions([kafka.expected_topic])
                await sender.send(kafka.expected_topic, [Message(change.reference.encode(), value)])
            try:
                await self.store.transact(lambda each: each.insert(tables.AUDIT, [entry]))
            except StoreError as error:
                raise StoreError(f"it is published, but not in the audit trail: {error}") from None

        # A caller who hangs up must not leave it done and not recorded.
        await asyncio.shield(send())

    async def _until_read(self, change: Change, is_read: Callable[[Order], bool]) -> None:
        """So that whatever the operator does next sees it."""
        deadline = time.monotonic() + self.read_seconds
        while not is_read(await records.stored_order(self.store, change.reference)):
            if time.monotonic() > deadline:
                change.warnings.append("No worker has read it yet. It counts as soon as one does.")
                return
            await asyncio.sleep(_POLL_SECONDS)


def _described(expected: Expected) -> str:
    return views.as_read(expected.amount) + (" to pay out" if expected.kind == "payout" else "")
