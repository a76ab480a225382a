"""`cpmonitor run`."""

import logging
import sys
from pathlib import Path

import click

from cpmonitor.adapters.cli.messages import BAD_USAGE, FAILED, fail
from cpmonitor.adapters.text import printable


class _OneLine(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(super().format(record))


@click.command()
@click.argument("config", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--once", is_flag=True, help="Stop when every feed is caught up and its alerts are delivered.")
def run(config: Path, once: bool) -> None:
    """Follow the growing files that CONFIG names, and send alerts.

    Carries on where the last run stopped. Ctrl-C or SIGTERM stops it cleanly.
    """
    from cpmonitor.adapters.daemon import loop
    from cpmonitor.adapters.daemon.config import load_config
    from cpmonitor.adapters.daemon.store import StateError
    from cpmonitor.adapters.daemon.yaml_source import ConfigError

    handler = logging.StreamHandler()
    handler.setFormatter(_OneLine("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    log = logging.getLogger("cpmonitor")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        sound = loop.run(load_config(config), once)
    except ConfigError as error:
        fail(BAD_USAGE, *error.args)
    except StateError as error:
        fail(FAILED, error)
    except OSError as error:
        fail(FAILED, f"{error}; check that path in {config}, and its permissions")
    finally:
        log.removeHandler(handler)
    if not sound:
        sys.exit(FAILED)
