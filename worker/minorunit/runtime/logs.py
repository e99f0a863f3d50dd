"""JSON logs that hold no body and no secret."""

import logging
import sys
import traceback
from typing import Any, BinaryIO

import orjson
import structlog

log = structlog.get_logger()


def configure_logging(level: str, file: BinaryIO | None = None) -> None:
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", key="time"),
            structlog.processors.JSONRenderer(orjson.dumps),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.BytesLoggerFactory(file or sys.stdout.buffer),
    )
    logging.getLogger().handlers = [_Libraries(logging.ERROR)]


def stack_of(error: BaseException) -> dict[str, Any]:
    """Where it happened, without the exception's text, which may quote a callback."""
    frames = traceback.extract_tb(error.__traceback__)
    return {
        "error": type(error).__name__,
        "stack": [f"{each.filename}:{each.lineno} {each.name}" for each in frames],
    }


class _Libraries(logging.Handler):
    """Passes on what a library logs without the values, which may quote a record or a request."""

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        template = str(record.msg).partition("\n")[0]
        # aiokafka and asyncio narrate every outage, which our own loops report once.
        is_noise = record.name.startswith(("aiokafka", "asyncio"))
        write = log.debug if is_noise else log.error
        write("library", name=record.name, message=template, **(stack_of(error) if error else {}))
