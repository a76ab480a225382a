"""The `cpmonitor` command. Each subcommand imports its machinery when it runs, to keep the start quick."""

import io
import sys

import click

from cpmonitor.adapters.cli.check import check
from cpmonitor.adapters.cli.init import init
from cpmonitor.adapters.cli.preview import preview
from cpmonitor.adapters.cli.resend import resend
from cpmonitor.adapters.cli.run import run
from cpmonitor.adapters.cli.scan import scan
from cpmonitor.adapters.cli.status import status
from cpmonitor.adapters.cli.test import test

__all__ = ["main"]


@click.group(
    commands=[scan, preview, test, init, check, run, status, resend],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="cpmonitor")
def main() -> None:
    """Find changes in streams of measurements, at a false-alarm rate that you state."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column name that the terminal's code page lacks must not cost an alert.
        sys.stdout.reconfigure(errors="backslashreplace")
