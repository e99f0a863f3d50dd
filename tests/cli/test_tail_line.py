from types import SimpleNamespace

from minorunit.cli.tail import _line
from minorunit.money import Money
from tests.support.desk import NOW_MS, paid


async def test_an_events_line_ends_with_its_orders_status_and_whether_to_ship(desk):
    await desk.expect(100)
    await desk.tell(paid(100, merchant_id="acct_1"), paid(100, tip=Money(20, "USD")))
    payment, tip = (_line(SimpleNamespace(timestamp=NOW_MS), each) for each in desk.events)
    assert payment.endswith("1.00 USD, matched, merchant acct_1, order paid, ship")
    assert tip.endswith("correction: extra, net +0.20 USD, order paid")
