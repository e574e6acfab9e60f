"""Lets `python -m estavg` stand for the `estavg` command."""

from ._cli import main

if __name__ == "__main__":
    main()
