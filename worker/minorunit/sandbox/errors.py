"""Why a local broker could not be had."""

from minorunit.errors import Failed


class SandboxError(Failed):
    """The message is one line, fit to show to the user."""


class KafkaUnavailableError(SandboxError):
    """This machine cannot run Apache Kafka, so the emulator may stand in."""
