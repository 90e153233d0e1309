"""What the commands share: exit codes, the handling of errors, and groups of options."""

import functools
import inspect
import io
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeAlias

import typer

from .._model.solution import Status
from .._runtime.errors import InputError, SpanflowError

Command: TypeAlias = Callable[..., None]
FAILED, BAD_INPUT = 1, 2
EXIT_CODES = {Status.OPTIMAL: 0, Status.INFEASIBLE: 3, Status.UNBOUNDED: 4, Status.LIMIT: 5}


def new_app(about: str) -> typer.Typer:
    return typer.Typer(
        help=about,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def run(app: typer.Typer, name: str) -> None:
    for stream in sys.stdout, sys.stderr:  # a user's label must not fail on a narrow terminal encoding
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"{name}: warning: {message}\n"
    try:
        app(prog_name=name)
    except SpanflowError as error:
        print(f"{name}: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
    except MemoryError:
        print(f"{name}: out of memory", file=sys.stderr)
        sys.exit(FAILED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(FAILED)


class Option(NamedTuple):
    kind: Any
    about: str
    value: str | None = None  # what the help calls it
    section: str | None = None


def section(title: str, **options: tuple[Any, str] | tuple[Any, str, str]) -> dict[str, Option]:
    return {name: Option(*given)._replace(section=title) for name, given in options.items()}


def option_group(**options: Option | tuple[Any, str]) -> Callable[[str], Callable[[Command], Command]]:
    """Options that several commands take.

    `@group("name")` adds them to a command, which gets those that the user gave as the dict `name`.
    """

    def named(name: str) -> Callable[[Command], Command]:
        def decorate(command: Command) -> Command:
            @functools.wraps(command)
            def gathered(**arguments: object) -> None:
                given = {key: value for key in options if (value := arguments.pop(key)) is not None}
                command(**arguments, **{name: given})

            parameters = [
                each for each in inspect.signature(command).parameters.values() if each.name != name
            ]
            for key, given in options.items():
                kind, about, value, section = Option(*given)
                value = value or {int: "N", float: "NUMBER", Path: "FILE", bool: None}.get(kind, "NAME")
                flag = typer.Option(help=about, show_default=False, metavar=value, rich_help_panel=section)
                annotation = Annotated[kind | None, flag]  # type: ignore[valid-type]
                parameters.append(
                    inspect.Parameter(
                        key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
                    )
                )
            gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
            gathered.__annotations__ = {each.name: each.annotation for each in parameters}
            return gathered

        return decorate

    return named
