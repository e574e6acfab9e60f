"""The `estavg` command."""

import gc
import io
import logging
import os
import signal
import sys
import warnings
from collections.abc import Sequence

import click

from .._core.errors import EstavgError, EstavgWarning
from .._core.notices import held
from .._runtime.provenance import VERSION
from .combine import combine_command
from .compare import HELP, compare_command
from .fit import fit_command
from .models import ModelGroup, models_command
from .output import tell, tell_notices
from .pool import pool_command
from .verbs import simulate_command, study_command


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="estavg")
def cli() -> None:
    """Average several estimators of a parameter into a better one.

    \b
    Example:
      estavg fit thomas trees.csv --window 0,100,0,50
    """


cli.add_command(models_command)
cli.add_command(combine_command)
cli.add_command(pool_command)
cli.add_command(ModelGroup("compare", compare_command, HELP, "MODEL,MODEL,..."))
cli.add_command(
    ModelGroup("fit", fit_command, "Average a model's estimators on your data.")
)
cli.add_command(
    ModelGroup("simulate", simulate_command, "Draw one data set from a model.")
)
cli.add_command(
    ModelGroup("study", study_command, "Measure whether averaging helps a model.")
)


def _invoke(arguments: Sequence[str]) -> int:
    try:
        return cli.main(arguments, "estavg", standalone_mode=False) or 0
    finally:
        # A notice may explain an error, and some commands have no result to keep it.
        tell_notices()


def run(arguments: Sequence[str]) -> int:
    """Run a command and return its exit status."""
    # The warnings come back in the result, and are printed from there.
    with warnings.catch_warnings(), held():
        warnings.simplefilter("ignore", EstavgWarning)
        warnings.filterwarnings("ignore", module="joblib")
        try:
            return _invoke(arguments)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
        except click.ClickException as error:
            tell(f"Error: {error.format_message()} Add --help to see the options.")
        except EstavgError as error:
            tell(f"Error: {error}")
        except OSError as error:
            tell(
                f"Error: {error.strerror or error}. Check the disk and where the output goes."
            )
        except click.Abort as error:
            # Click takes the end of any input for the user's wish to stop.
            if isinstance(error.__cause__, EOFError):
                raise error.__cause__ from None
            tell("Interrupted.")
            return 130
    return 2


def main() -> None:
    logging.basicConfig(format="%(message)s")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console with a narrow code page has no Σ.
            stream.reconfigure(errors="backslashreplace")
    # Importing numba makes so many objects that collecting them, at the default
    # pace and again at exit, takes longer than a small fit.
    gc.set_threshold(200_000)
    # As an exit, this lets a study save its checkpoint and stop its workers.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    status = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError:
        # The fault has been reported, and Python would repeat it on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()
    sys.exit(status)
