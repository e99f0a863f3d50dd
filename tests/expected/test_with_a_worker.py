import json

from tests.support import traffic
from tests.support.installation import installation
from tests.support.waiting import eventually


async def test_import_publishes_all_or_nothing_keyed_by_reference(broker, tmp_path):
    path = tmp_path / "orders.csv"
    path.write_text("Order;Currency;Amount\n007;usd;49\nb;KWD;1,234\n", encoding="utf-16")
    command = ("expected", "import", path, "--column", "reference=Order")
    async with installation(tmp_path, broker.bootstrap_servers) as site:
        refused = await site.cli(*command)
        assert refused.returncode == 1
        assert "line 3" in refused.stderr and "--decimal-mark comma" in refused.stderr
        tried = await site.cli(*command, "--decimal-mark", "point", "--dry-run")
        assert "1234.000" in tried.stdout
        assert await site.read(site.kafka.expected_topic) == []

        done = await site.cli(*command, "--decimal-mark", "comma")
        assert done.returncode == 0, done.stderr
        records = await eventually(lambda: site.read(site.kafka.expected_topic))
        assert {each.key: json.loads(each.value) for each in records} == {
            b"007": traffic.expected("007", 4900),
            b"b": traffic.expected("b", 1234, "KWD"),
        }


async def test_no_outage_of_the_service_makes_a_dead_letter(broker, tmp_path, service):
    sections = {
        "expected": {"http": {"url": service.url + "/orders/{reference}", "unit": "minor"}},
        "lookups": {"timeout_seconds": 0.5},
        # A callback that was taken for unknown would be dead-lettered at once.
        "matching": {"wait_seconds": 0},
    }
    outages = [b"<html>", "hang", 503, "down"]
    async with installation(tmp_path, broker.bootstrap_servers, 1, **sections) as site:
        await site.start_worker()
        for count, outage in enumerate(outages, 1):
            service.replies["*"] = outage
            if outage == "down":
                await service.stop()
            await site.send(traffic.payment(f"ord-{count}", 4999))
            await site.settle(waiting=count)
        service.replies["*"] = {"amount": 4999, "currency": "USD"}
        await service.start()
        await site.settle()
        assert [each["check"]["result"] for each in await site.events()] == ["matched"] * 4
        assert await site.dead_letters() == []
