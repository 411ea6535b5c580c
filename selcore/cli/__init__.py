"""The command line. Each command is a module with `add_parser(subparsers)` and `run(args)`.

A command imports what it needs inside `run`, so that `--help` stays quick.
"""

import argparse
import os
import sys
from collections.abc import Sequence

from selcore._version import __version__
from selcore.cli import analyze, app, simulate
from selcore.cli.terminal import plain_warnings, say, tolerate_any_encoding
from selcore.errors import SelcoreError

_COMMANDS = (app, analyze, simulate)
_BAD_INPUT = 2
# What a shell reports for a program that SIGINT or SIGPIPE ended.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    tolerate_any_encoding()
    try:
        status = _run(argv)
        sys.stdout.flush()
    except SelcoreError as error:
        say(f"selcore: error: {error}")
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes stdout again as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    return status


def _run(argv: Sequence[str] | None) -> int:
    try:
        args = _parser().parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    with plain_warnings():
        return args.command_module.run(args)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="selcore",
        description="Valid tests for groups of panel units that k-means chose from the same data.",
        epilog="Run 'selcore COMMAND --help' for a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"selcore {__version__}")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.add_parser(subparsers)
        subparsers.choices[command.__name__.rpartition(".")[2]].set_defaults(command_module=command)
    return parser
