from tests.providers.reading import identity, read

PAYMENT = {"id": "pay_1", "amount": 900, "currency": "INR", "status": "captured", "notes": []}


def event(name, **entities):
    entities = {"payment": PAYMENT, **entities}
    return {"event": name, "payload": {key: {"entity": each} for key, each in entities.items()}}


def test_link_order_and_capture_are_one_payment():
    link = read("razorpay", event("payment_link.paid", payment_link={"reference_id": "o-1"}))
    assert link.reference == "o-1"
    assert identity(link) == identity(read("razorpay", event("payment.captured")))


def test_the_name_decides_and_a_failure_is_not_final():
    assert read("razorpay", event("payment.authorized")).status == "authorized"
    assert not read("razorpay", event("payment.failed")).reverses


def test_refund_prefers_its_payments_reference_to_its_own():
    refund = {"id": "rfnd_1", "amount": 100, "currency": "INR", "receipt": "own"}
    noted = PAYMENT | {"notes": {"order_id": "o-1"}}
    alone = read("razorpay", event("refund.processed", refund=refund))
    known = read("razorpay", event("refund.processed", refund=refund, payment=noted))

    assert (alone.reference, alone.weak_reference, alone.payment_id) == ("own", True, "pay_1")
    assert (known.reference, known.weak_reference) == ("o-1", False)
