"""Reading a batch step by step gives what reading each callback alone does."""

import asyncio
import json
import random
from dataclasses import replace

from minorunit.contracts.callback import Callback
from minorunit.pipeline.reader import read_arrivals
from minorunit.pipeline.stages import Arrival, Item
from minorunit.providers.adyen import Adyen
from minorunit.providers.kit.reading import read_callback
from tests.providers.reading import callback, signing_account, summary
from tests.providers.test_adyen import batch, item


def told(reads):
    return [(_place(each), each.verified, summary(each.reading)) for each in reads]


def _place(read):
    return read.index if isinstance(read, Item) else read.item


async def test_good_forged_and_broken_callbacks_do_not_mix():
    rng, arrivals = random.Random(1), []
    for number in range(1, 200):
        account = signing_account(rng.choice(["paystack", "flutterwave"]))
        data = {"id": number, "amount": rng.choice([number, 90071992547409.93]), "currency": "NGN"}
        event, status = {
            "paystack": ("charge.success", "success"),
            "flutterwave": ("charge.completed", "successful"),
        }[account.provider.name]
        body = json.dumps({"event": event, "data": {**data, "status": status}}).encode()
        signer = rng.choice([account, account, replace(account, secrets=("guessed",))])
        signed = account.provider.sign(Callback(rng.choice([body, body, body[:-1]]), 0), signer)
        arrivals.append(Arrival(replace(signed, account=account.name), ("t", 0, number), account))

    read = await read_arrivals(arrivals, None, asyncio.Lock())

    found = [told([each]) for each in read]
    assert found == [
        told(read_callback(arrival.callback, arrival.account, None)) for arrival in arrivals
    ]
    kinds = {words.split()[0] for ((_, _, words),) in found}
    assert kinds == {"payment.succeeded", "invalid_signature", "malformed", "invalid_amount"}


async def test_each_item_is_verified_even_if_the_whole_would_pass():
    class Careless(Adyen):
        def verify(self, delivery):
            if delivery.item is not None:
                super().verify(delivery)

    account = replace(signing_account("adyen"), provider=Careless())
    arrival = Arrival(callback(batch(item("CAPTURE"))), ("t", 0, 0), account)
    assert told(await read_arrivals([arrival], None, asyncio.Lock())) == [
        (None, False, "invalid_signature")
    ]
