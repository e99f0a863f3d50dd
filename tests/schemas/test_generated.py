import json
import subprocess
import sys

import pytest
from jsonschema import Draft202012Validator

from minorunit.config.settings import KafkaSettings
from minorunit.kafka.cloud_events import by_topic
from minorunit.pipeline.changes import Outgoing
from tools.schemas.files import FOLDER, generated_files
from tools.schemas.records import RECORDS


def stored(name):
    return json.loads((FOLDER / name).read_text())


def test_the_files_are_not_stale():
    on_disk = {path.name: path.read_text() for path in FOLDER.iterdir() if path.suffix != ".md"}
    assert on_disk == generated_files(), "run `python -m tools.schemas`"


@pytest.mark.parametrize("name", RECORDS)
def test_examples_fit_the_schema_and_the_model_even_with_a_new_field(name):
    schema = stored(f"{name}.schema.json")
    Draft202012Validator.check_schema(schema)
    assert schema["examples"]
    for example in schema["examples"]:
        Draft202012Validator(schema).validate({**example, "added_later": 1})
        RECORDS[name].model_validate({**example, "added_later": 1})


@pytest.mark.parametrize("name", RECORDS)
def test_every_field_is_described(name):
    schema = stored(f"{name}.schema.json")
    for part in (schema, *schema.get("$defs", {}).values()):
        assert part["description"]
        assert [key for key, each in part["properties"].items() if "description" not in each] == []


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("event", {"amount": {"minor": 49.99, "currency": "USD", "exponent": 2}}),
        ("event", {"amount": {"minor": 4999, "currency": "USD"}}),
        ("event", {"status": "paid"}),
        ("expected", {"amount_minor": None}),
        ("expected", {"amount_minor": -1}),
        ("envelope", {"body_base64": "e30="}),
        ("envelope", {"body": {"parsed": True}}),
        ("dead-letter", {"callback": {}}),
    ],
)
def test_a_wrong_record_does_not_fit(name, change):
    schema = stored(f"{name}.schema.json")
    assert not Draft202012Validator(schema).is_valid({**schema["examples"][0], **change})


def test_the_official_parser_accepts_the_asyncapi_document(node_tools):
    def faults(document):
        command = ["node", node_tools / "check-asyncapi.js"]
        return json.loads(subprocess.check_output(command, input=json.dumps(document), text=True))

    document = stored("asyncapi.json")
    assert faults(document) == []
    document["operations"]["send_normalized"]["action"] = "publish"
    assert faults(document)


def test_the_documented_headers_are_those_that_are_sent():
    schema = stored("asyncapi.json")["components"]["schemas"]["CloudEventsHeaders"]
    record = Outgoing("events", "k", b"{}", "id", "payment.succeeded", "shop", "time", "00-…")
    ((message,),) = by_topic([record], KafkaSettings()).values()
    headers = {name: value.decode() for name, value in message.headers}
    assert headers.keys() == schema["properties"].keys()
    Draft202012Validator(schema).validate(headers)


def test_a_subscriber_does_not_load_the_worker():
    program = "from minorunit import Money, Event; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    ours = {name.split(".")[1] for name in loaded if name.startswith("minorunit.")}
    assert ours == {"contracts", "money"}
    heavy = "aiohttp aiokafka asyncpg babel cryptography jinja2 prometheus_client rich structlog"
    assert not {*heavy.split(), "typer", "uvloop", "sqlite3"} & set(loaded)
