"""Options come in groups, which are declared once and added to the commands that take them."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

Command = TypeVar("Command", bound=Callable[..., None])


def option(name: str, kind: Any, info: Any, default: Any = None) -> inspect.Parameter:
    annotation = Annotated[kind | None if default is None else kind, info]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def takes(*groups: list[inspect.Parameter]) -> Callable[[Command], Command]:
    """Show Typer these options in place of the command's `**options`, which receives them."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        added = [parameter for group in groups for parameter in group]
        vars(command)["__signature__"] = signature.replace(parameters=[*own, *added])
        command.__annotations__ = {p.name: p.annotation for p in [*own, *added]}
        return command

    return decorate
