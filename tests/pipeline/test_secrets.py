"""A secret that a provider sends in the clear is in nothing that we write."""

import json

import pytest

from minorunit import Money
from minorunit.contracts.envelope import to_envelope
from minorunit.contracts.json_text import json_bytes
from minorunit.pipeline.stages import Batch
from minorunit.pipeline.tickets import replay_arrivals
from minorunit.providers.kit.declarations import SamplePayment
from minorunit.providers.kit.samples import signed_sample
from minorunit.store.store import scratch_store
from tests.support.desk import NOW_MS, Desk, desk_config

SECRET = "sent-in-the-clear-0123456789"


def desk_with(store, provider, secret, name="shop"):
    return Desk(store, desk_config(accounts={name: {"provider": provider, "secrets": [secret]}}))


async def replay(desk, letter_id):
    await desk.store.change("UPDATE dead_letters SET state = 'replaying', sent = 1")
    ((letter, record),) = await desk.store.letters_with_records([letter_id])
    return await desk.process(
        Batch(await replay_arrivals([(letter, record)], desk.pipeline.intake, desk.store))
    )


@pytest.mark.parametrize("provider", ["flutterwave", "xendit", "paydunya", "mpesa", "mtn_momo"])
@pytest.mark.parametrize("mistake", [("wrong secret", "shop"), (SECRET, "wrong-name")], ids=str)
async def test_it_is_masked_and_the_callback_still_replays(tmp_path, provider, mistake):
    async with scratch_store(tmp_path / "store.db") as store:
        right = desk_with(store, provider, SECRET)
        account = right.config.accounts.get("shop")
        amount = Money(500_000, account.provider.sample_currency)
        callback = signed_sample(account, SamplePayment("ord-1", amount, 1, NOW_MS))
        if provider == "flutterwave":
            callback.headers = {"verif-hash": SECRET}
        envelope = json_bytes(to_envelope(callback))
        password = json.loads(envelope)["body"].partition("hash%5D=")[2][:128] or SECRET
        assert password.encode() in envelope

        wrong = desk_with(store, provider, *mistake)
        assert await wrong.tell(envelope) in (["invalid_signature"], ["unknown_account"])
        assert password not in wrong.letters[0].model_dump_json()
        assert await replay(right, wrong.letters[0].id) == ["waiting"]
        assert await right.expect(amount.minor, amount.currency) == ["event:matched"]
        assert not any(password.encode() in each.read_bytes() for each in tmp_path.iterdir())
