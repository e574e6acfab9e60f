"""The flags that say how to average, and where to compute."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import click

from .._core.errors import EstavgError, InputError, cause_of
from .._core.parameter import INTERVAL_METHODS
from .._core.protocols import AnyModel
from .._fit.plan import sigma_for, with_option
from .._runtime.parallel import MAX_WORKERS

_CONNECT_SECONDS, _CLOSE_SECONDS = 10, 2


def weight_options() -> list[click.Option]:
    return [
        click.Option(
            ["--weights"],
            metavar="NAME",
            help="linear, convex, shared, subset:K, best or equal.",
        ),
        click.Option(
            ["--foreign/--no-foreign"],
            default=None,
            help="Let the estimators of other parameters correct each average.",
        ),
    ]


def seed_option() -> click.Option:
    return click.Option(["--seed"], type=int, help="Makes the run repeatable.")


def samples_option() -> click.Option:
    return click.Option(
        ["--samples"],
        type=count_or_auto,
        metavar="N|auto",
        help="The number of bootstrap samples. auto draws until the result is steady.",
    )


def indirect_option() -> click.Option:
    return click.Option(
        ["--indirect/--no-indirect"],
        default=None,
        help="Add an estimator made from the model's simulations. It takes longer.",
    )


def count_or_auto(text: str) -> int | str:
    if text != "auto" and not text.lstrip("-").isdecimal():
        raise ValueError(f"{text!r} is not a valid integer, nor auto.")
    return text if text == "auto" else int(text)


def _every_core() -> int:
    from joblib import cpu_count

    # It respects the limits of a container, and those that a scheduler sets.
    return min(int(cpu_count()), MAX_WORKERS)


def run_options() -> list[click.Option]:
    return [
        seed_option(),
        click.Option(
            ["--workers"],
            type=int,
            default=_every_core,
            help="The number of cores to use. By default, all that it may.",
        ),
        click.Option(
            ["--scheduler"], metavar="ADDRESS", help="Compute on this Dask cluster."
        ),
    ]


def method_options() -> list[click.Option]:
    return [
        samples_option(),
        click.Option(
            ["--sigma"],
            metavar="NAME",
            help="The Σ estimator: parametric, nonparametric or, for large data, parts.",
        ),
        click.Option(
            ["--pilot"], metavar="NAME", help="The estimator to simulate from, or mean."
        ),
        *weight_options(),
        indirect_option(),
        click.Option(
            ["--correction/--no-correction"],
            default=None,
            help="Count the cost of fitting the weights in the error.",
        ),
        click.Option(
            ["--interval"],
            type=click.Choice(INTERVAL_METHODS),
            help="The method of the intervals.",
        ),
        click.Option(
            ["--check/--no-check"],
            default=None,
            help="Test the fitted model against simulations of it.",
        ),
        *run_options(),
    ]


def method_arguments(model: AnyModel, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments that `average` and `study` share."""
    sigma: Any = sigma_for(model, values.get("sigma"))
    for option in ("samples", "pilot"):
        if values.get(option) is not None:
            sigma = with_option(sigma, option, values[option])
    if all(values.get(option) is None for option in ("sigma", "samples", "pilot")):
        # A study may take what was left open from its checkpoint.
        sigma = None
    shared = {
        key: values.get(key)
        for key in (
            "weights",
            "foreign",
            "indirect",
            "correction",
            "interval",
            "check",
            "workers",
        )
    }
    return {"sigma": sigma, "rng": values["seed"], **shared}


def assignments(words: Iterable[str]) -> dict[str, float]:
    """Read words such as kappa=10."""
    found = {}
    for word in words:
        name, _, value = word.partition("=")
        if name in found:
            raise InputError(f"{name} is given twice. Keep one value.")
        try:
            found[name] = float(value)
        except ValueError:
            raise InputError(
                f"Expected NAME=NUMBER, such as rate=2.5; got {word!r}."
            ) from None
    return found


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Send the work inside the block to a Dask scheduler, if one is named."""
    if address is None:
        yield
        return
    from joblib import parallel_config

    try:
        from distributed import Client
    except ImportError as error:
        raise EstavgError(
            "--scheduler needs Dask, which is not installed. Install the extra `dask`: "
            'in a clone of estavg, pip install ".[dask]".'
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({cause_of(error)}). Check the address."
        ) from error
    # Its faults reach the user as one message of ours, not as pages of its own log.
    for name in ("distributed", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        with parallel_config(backend="dask"):
            yield
    finally:
        with suppress(Exception):
            client.close(timeout=_CLOSE_SECONDS)
