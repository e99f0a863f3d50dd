"""The settings: what they are, and how they are read."""

from minorunit.config.accounts import Accounts
from minorunit.config.loading import Config, load_config
from minorunit.config.settings import Settings
from minorunit.config.values import ConfigError

__all__ = ["Accounts", "Config", "ConfigError", "Settings", "load_config"]
