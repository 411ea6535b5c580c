"""The command line. Each command is a module with `add_arguments(parser)` and `run(args)`.

Only the chosen command's module is imported, and it imports what is slow inside `run`.
"""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from selcore._version import __version__
from selcore.cli.interrupts import INTERRUPTED, end_on_interrupt
from selcore.cli.terminal import discard, plain_warnings, say, tolerate_any_encoding
from selcore.errors import SelcoreError

_COMMANDS = {
    "app": "open the dashboard",
    "analyze": "find groups in a panel and test them",
    "simulate": "measure size and power on simulated panels",
}
_BAD_INPUT = 2
# What a shell reports for a program that SIGPIPE ended.
_PIPE_CLOSED = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. With no `argv` this is the program, and owns Ctrl-C."""
    if argv is None:
        end_on_interrupt()
    tolerate_any_encoding()
    try:
        status = _run(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except SelcoreError as error:
        say(f"selcore: error: {error}")
        return _BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        discard(sys.stdout)
        return _PIPE_CLOSED
    return status


def _run(argv: Sequence[str]) -> int:
    try:
        args = _parser(argv).parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    with plain_warnings():
        return args.command_module.run(args)


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="selcore",
        description="Valid tests for groups of panel units that k-means chose from the same data.",
        epilog="Run 'selcore COMMAND --help' for a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"selcore {__version__}")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    chosen = next((word for word in argv if word in _COMMANDS), None)
    for name, purpose in _COMMANDS.items():
        subparser = subparsers.add_parser(name, help=purpose, allow_abbrev=False)
        if name == chosen:
            module = import_module(f"selcore.cli.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(command_module=module)
    return parser
