"""The `mrdp` program."""

import re
import sys
from difflib import get_close_matches
from importlib.metadata import version
from io import TextIOWrapper

from invoke.collection import Collection
from invoke.exceptions import ParseError
from invoke.parser.parser import Parser
from invoke.program import Program

from mrdp.cli.command import reporting_failures
from mrdp.errors import InputError

_HELP = ("-h", "--help")


def screen_arguments(tasks: Collection, arguments: list[str]) -> None:
    """Check the arguments before Invoke runs. Exits after a task's help or a usage error."""
    words = [text for text in arguments if text not in _HELP]
    task = next((text for text in words if text in tasks.task_names), None)
    if task and words != arguments:
        # After a task's name, Invoke would take --help for its positional argument.
        Program(namespace=tasks).run([sys.argv[0], "--help", task])
    with reporting_failures():
        try:
            Parser(tasks.to_contexts(), Program().initial_context).parse_argv(words)
        except (ParseError, ValueError) as error:
            raise InputError(_explain(str(error), tasks, task)) from None


def _explain(complaint: str, tasks: Collection, task: str | None) -> str:
    """Reword Invoke's parse error, and add what to do about it."""
    unknown = re.fullmatch(r"No idea what '(.*)' is!", complaint)
    if task is None:
        cause = f"There is no task '{unknown[1]}'." if unknown else complaint
        return f"{cause} The tasks are {', '.join(tasks.task_names)}."
    if empty := re.match(r"Flag <Argument: (\w+).*needed value", complaint):
        complaint = f"--{empty[1].replace('_', '-')} needs a value."
    elif unknown and unknown[1].startswith("-"):
        flags = [f"--{each.names[0]}" for each in tasks[task].get_arguments()]
        close = get_close_matches(unknown[1], flags, n=1, cutoff=0.75)
        complaint = f"{task} has no option {unknown[1]}."
        complaint += f" Did you mean {close[0]}?" if close else ""
    elif unknown:
        complaint = f"'{unknown[1]}' belongs to no option. Give each option once, as --name VALUE."
    return f"{complaint} See `{task} --help`."


def main() -> None:
    # On Windows, redirected output uses a code page that cannot encode every name.
    if isinstance(sys.stdout, TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
    with reporting_failures():
        # Imported here, as it is slow enough for Ctrl-C to interrupt it.
        from mrdp.cli.tasks import collection

    tasks, arguments = collection(), sys.argv[1:]
    if arguments in ([], ["help"], ["-h"], ["--help"]):
        print("Usage: mrdp TASK [options]. `mrdp TASK --help` lists a task's options.\n")
        arguments = ["--list"]
    screen_arguments(tasks, arguments)
    program = Program(namespace=tasks, name="mrdp", binary="mrdp", version=version("mrdp"))
    program.run(["mrdp", *arguments])
