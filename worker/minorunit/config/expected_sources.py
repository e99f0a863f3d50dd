"""Settings of the sources that are asked for expected amounts, beside the topic."""

from minorunit.config.values import Section


class ExpectedSettings(Section):
    pass
