"""`minorunit run`."""

from minorunit.cli.common import ConfigOption, run_async, stop_on_signals
from minorunit.config import Config, load_config
from minorunit.runtime.logs import configure_logging
from minorunit.runtime.worker import run_worker


def run(config_path: ConfigOption = None) -> None:
    """Run the worker until SIGTERM or Ctrl-C."""
    config = load_config(config_path).require_accounts()
    configure_logging(config.settings.log.level)
    run_async(_run(config))


async def _run(config: Config) -> None:
    await run_worker(config, stop_on_signals())
