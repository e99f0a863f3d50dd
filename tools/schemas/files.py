"""Every generated file, by name."""

import json
from pathlib import Path

import iso4217

from minorunit.money.currencies import EXPONENTS, WITHDRAWN
from tools.schemas.asyncapi import asyncapi_document
from tools.schemas.records import RECORDS, record_schema
from tools.schemas.typescript import typescript_module

FOLDER = Path(__file__).parents[2] / "schemas"


def generated_files() -> dict[str, str]:
    documents = {f"{name}.schema.json": record_schema(model) for name, model in RECORDS.items()}
    documents["asyncapi.json"] = asyncapi_document()
    documents["currencies.json"] = {
        "iso_4217_published": iso4217.__published__.isoformat(),
        "exponents": dict(EXPONENTS),
        "withdrawn": sorted(WITHDRAWN),
    }
    texts = {name: json.dumps(each, indent=2) + "\n" for name, each in documents.items()}
    return {**texts, "minorunit.ts": typescript_module()}
