"""Makes an Invoke task of a function whose parameters are dataclasses of options."""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import MISSING, Field, fields
from pathlib import Path
from typing import Any, get_args, get_type_hints

from invoke.context import Context
from invoke.tasks import Task

from mrdp.data.options import option as option
from mrdp.errors import InputError, MrdpError, sanitized

_INTERRUPTED = 130


@contextmanager
def reporting_failures() -> Iterator[None]:
    """Ends the program with a message and an exit status, in place of a traceback."""
    try:
        yield
    except MrdpError as error:
        print(sanitized(f"Error: {error}"), file=sys.stderr)
        sys.exit(error.exit_status)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(_INTERRUPTED)


def command(function: Callable[..., None]) -> Task[Callable[..., None]]:
    """Make a task with an option for each field of each of the function's dataclass parameters.

    The task reports an `MrdpError` as a message and an exit status.
    """
    groups = [hint for name, hint in get_type_hints(function).items() if name != "return"]
    options = [each for group in groups for each in fields(group)]

    def body(context: Context, **given: Any) -> None:
        with reporting_failures():
            function(*(_parse(group, given) for group in groups))

    context = inspect.Parameter("context", inspect.Parameter.POSITIONAL_ONLY)
    body.__dict__["__signature__"] = inspect.Signature([context, *map(_parameter, options)])
    body.__name__, body.__doc__ = function.__name__, function.__doc__
    helps = {each.name: each.metadata["help"] for each in options}
    return Task(body, help=helps, auto_shortflags=False)


def as_typed(group: Any) -> Iterator[str]:
    """Turn a group of options back into command-line arguments, with absolute paths."""
    for each in fields(group):
        value, flag = getattr(group, each.name), f"--{each.name.replace('_', '-')}"
        if value is True:
            yield flag
        elif value != each.default:
            yield f"{flag}={value.absolute() if isinstance(value, Path) else value}"


def _parameter(each: Field[Any]) -> inspect.Parameter:
    # Declare only strings and switches, as Invoke's own type conversions fail with a traceback.
    default = False if each.default is False else None
    shown = inspect.Parameter.empty if each.default is MISSING else default
    return inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=shown)


def _parse(group: type[Any], given: dict[str, Any]) -> Any:
    values = {}
    for name, hint in get_type_hints(group).items():
        if (text := given.get(name)) is not None:
            kind = (get_args(hint) or (hint,))[0]
            try:
                values[name] = Path(text).expanduser() if kind is Path else kind(text)
            except (ValueError, RuntimeError):
                wanted = {int: "a whole number", Path: "a path"}.get(kind, "a number")
                flag = name.replace("_", "-")
                raise InputError(f"--{flag} takes {wanted}, not '{text}'.") from None
    return group(**values)
