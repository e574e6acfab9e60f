"""The errors and warnings that estavg raises on purpose."""

import unicodedata
from collections.abc import Iterable, Mapping
from numbers import Integral


class EstavgError(Exception):
    """Base of every error that estavg and its plugins raise on purpose."""


class InputError(EstavgError, ValueError):
    """An argument, a file or the data cannot be used."""


class SeveralDataSetsError(InputError):
    """A reader's refusal of a file of several data sets, which `--pool` takes as groups.

    Attributes
    ----------
    paths
        For each one's name, the path that reads it alone.
    """

    def __init__(self, message: str, paths: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.paths = dict(paths or {})


class EstimationError(EstavgError):
    """An estimator failed on the data, or on too many bootstrap samples."""


class EstavgWarning(UserWarning):
    """Base of every warning from estavg and its plugins."""


class DataWarning(EstavgWarning):
    """The input holds something that may change the answer, or was read in a stated way."""


class DisagreementWarning(EstavgWarning):
    """The estimators differ by far more than Σ allows."""


class MisfitWarning(EstavgWarning):
    """The fitted model does not reproduce the data, or could not be checked."""


class DomainWarning(EstavgWarning):
    """An average left its parameter's domain."""


class ResamplingWarning(EstavgWarning):
    """The bootstrap cannot see these data's true errors."""


class WeightsWarning(EstavgWarning):
    """Σ is too poor, or too nearly singular, for the weights to be trusted."""


class FailedSamplesWarning(EstavgWarning):
    """Estimators failed on some simulated samples."""


def check_count(name: str, value: object, least: int, most: int) -> int:
    """Return `value` if it is a whole number from `least` to `most`."""
    if isinstance(value, Integral) and least <= int(value) <= most:
        return int(value)
    raise InputError(
        f"{name} must be a whole number from {least:,} to {most:,}; got {value!r}."
    )


def unknown(kind: str, name: object, known: Iterable[object]) -> InputError:
    """Return the error for a name that is not among those on offer."""
    choices = ", ".join(map(str, known)) or "(none)"
    return InputError(f"There is no {kind} {name!r}. Choose from: {choices}.")


def cause_of(error: BaseException) -> str:
    """Describe an error in a line, naming its type only when it is not ours."""
    if isinstance(error, EstavgError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def printable(text: str) -> str:
    """Escape control characters, which a terminal would obey. Wide spaces stay."""
    return "".join(
        c if c.isprintable() or unicodedata.category(c) == "Zs" else ascii(c)[1:-1]
        for c in text
    )
