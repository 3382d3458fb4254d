"""The `mrdp` program."""

import sys
from importlib.metadata import version

from invoke.collection import Collection
from invoke.exceptions import ParseError
from invoke.parser.parser import Parser
from invoke.program import Program

from mrdp.cli.tasks import collection
from mrdp.errors import InputError


def refuse_bad_arguments(tasks: Collection, arguments: list[str]) -> None:
    """Exits with the status of bad input, where Invoke's own would say that a check failed."""
    if "-h" in arguments or "--help" in arguments:
        return
    try:
        Parser(tasks.to_contexts(), Program().initial_context).parse_argv(arguments)
    except (ParseError, ValueError) as error:
        names = tasks.task_names
        task = next((text for text in arguments if text in names), None)
        advice = f"See `{task} --help`." if task else f"The tasks are {', '.join(names)}."
        print(f"Error: {error} {advice}", file=sys.stderr)
        sys.exit(InputError.exit_status)


def main() -> None:
    tasks = collection()
    refuse_bad_arguments(tasks, sys.argv[1:])
    Program(namespace=tasks, name="mrdp", binary="mrdp", version=version("mrdp")).run()
