"""The `minorunit` command. Exit status: 0 done, 1 failed, 2 wrong usage or configuration."""


def main() -> None:
    from minorunit.cli.app import run

    run()
