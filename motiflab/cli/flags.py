"""Flags made from parameter declarations."""

from collections.abc import Callable, Mapping
from typing import Any

import click

from motiflab.cli.inputs import Command
from motiflab.core.params import Parameter


def parameter_flags(
    declared: Mapping[str, Parameter], spellings: Mapping[str, tuple[str, ...]] | None = None
) -> Callable[[Command], Command]:
    """A flag of each parameter's name, or as `spellings` has it. Those not given arrive as None."""

    def decorate(command: Command) -> Command:
        for name in reversed(list(dict.fromkeys([*(spellings or {}), *declared]))):
            parameter, flag = declared[name], name.replace("_", "-")
            own = (f"--{flag}/--no-{flag}" if isinstance(parameter.default, bool) else f"--{flag}",)
            choice = parameter.choices and not parameter.file
            command = click.option(
                *(spellings or {}).get(name, own),
                name,
                type=click.Choice(parameter.choices) if choice else type(parameter.default),
                default=None,
                help=f"{parameter.help}.  [default: {parameter.default}]",
            )(command)
        return command

    return decorate


def given_only(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS|N",
    callback=lambda context, option, value: int(value) if value and value.isdecimal() else value,
    help="A Dask scheduler's address, or a number of worker processes to start here.",
)
