"""Turn a model's fields, and its methods' keyword arguments, into flags."""

import inspect
import types
import typing
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal

import attrs
import click

from .._core.errors import InputError

# Earlier releases left these names to the models.
_LATER_FLAGS = {"check", "where", "by", "drop_missing", "strata", "clusters", "block"}
_LATER_FLAGS |= {"pool", "between", "reference", "subject", "labels", "indirect"}


@attrs.frozen
class Flags:
    """The flags that stand for the arguments of one callable."""

    options: list[click.Option]

    @classmethod
    def of(cls, function: Callable[..., Any], *, keyword_only: bool = False) -> "Flags":
        hints = _hints(function)
        arguments = inspect.signature(function).parameters.values()
        return cls(
            [
                _option(argument, hints.get(argument.name, str))
                for argument in arguments
                if argument.kind is argument.KEYWORD_ONLY
                or (
                    argument.kind is argument.POSITIONAL_OR_KEYWORD and not keyword_only
                )
            ]
        )

    def given(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the arguments that the user set. The rest keep their defaults."""
        source = click.get_current_context().get_parameter_source
        return {
            name: values[name]
            for option in self.options
            if source(name := str(option.name))
            is click.core.ParameterSource.COMMANDLINE
        }


def yielding(
    options: Iterable[click.Parameter], own: Iterable[click.Option]
) -> list[click.Parameter]:
    """Leave out the engine's flags that came after a model's own of the same name."""
    taken = {option.name for option in own} & _LATER_FLAGS
    return [option for option in options if option.name not in taken]


def engine_values(
    values: Mapping[str, Any], own: Iterable[click.Option]
) -> dict[str, Any]:
    """Hide from the engine the values of the flags that it yielded."""
    taken = {option.name for option in own} & _LATER_FLAGS
    return {name: value for name, value in values.items() if name not in taken}


def check_distinct(parameters: Collection[click.Parameter], model: str) -> None:
    flags = [flag for parameter in parameters for flag in parameter.opts]
    if repeated := {flag for flag in flags if flags.count(flag) > 1}:
        raise InputError(
            f"The model {model!r} has an option {repeated.pop()}, which this command "
            "already uses. Its author should rename it; until then, use it from Python."
        )


def _hints(function: Callable[..., Any]) -> dict[str, Any]:
    plain_class = isinstance(function, type) and not attrs.has(function)
    try:
        hints = typing.get_type_hints(function, include_extras=True)
        if plain_class:
            hints |= typing.get_type_hints(
                inspect.getattr_static(function, "__init__"), include_extras=True
            )
        return hints
    except (NameError, TypeError):
        # A type that is imported only for checking: such flags are passed as text.
        return {}


def _option(argument: inspect.Parameter, hint: Any) -> click.Option:
    text = ""
    if typing.get_origin(hint) is Annotated:
        hint, *extras = typing.get_args(hint)
        text = next((extra for extra in extras if isinstance(extra, str)), "")
    default = argument.default
    if isinstance(default, bool | int | float | str):
        text += f"  [default: {default}]" if default is not False else ""
        hint = type(default) if hint is str else hint
    flag = "--" + argument.name.replace("_", "-")
    kind = _click_type(hint)
    if kind is bool:
        spelling = f"{flag}/--no-{flag[2:]}" if default is True else flag
        return click.Option([spelling, argument.name], is_flag=True, help=text)
    required = default is argument.empty
    return click.Option(
        [flag, argument.name],
        type=kind,
        required=required,
        help=text,
        multiple=True,
        callback=_joined if _is_list(hint) else _only,
    )


def _only(
    context: click.Context, option: click.Parameter, values: tuple[Any, ...]
) -> Any:
    """Refuse a repeated flag, of which click would keep the last."""
    if len(values) > 1:
        raise InputError(
            f"{option.opts[0]} is given twice. Give it once; join a list with commas."
        )
    return values[0] if values else None


def _joined(
    context: click.Context, option: click.Parameter, values: tuple[str, ...]
) -> str | None:
    return ",".join(values) or None


def _is_list(hint: Any) -> bool:
    """A list arrives as text with commas, so its flag may be repeated."""
    return any(typing.get_origin(h) is Sequence for h in (hint, *typing.get_args(hint)))


def _click_type(hint: Any) -> Any:
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        members = [m for m in typing.get_args(hint) if m is not type(None)]
        return _click_type(members[0]) if len(members) == 1 else str
    if typing.get_origin(hint) is Literal:
        return click.Choice(typing.get_args(hint))
    return hint if hint in (bool, int, float) else str
