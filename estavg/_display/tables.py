"""Lay out tables as plain text of 80 columns, or as HTML."""

import html
import math
import sys
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from .._core.errors import printable

WIDTH = 80


def number(value: float, digits: int = 4) -> str:
    """Show `digits` significant digits, with an exponent only when it is shorter."""
    if value == 0 or not math.isfinite(value):
        return f"{abs(value) if value == 0 else value:g}"
    magnitude = int(f"{value:.{digits - 1}e}".partition("e")[2])
    if -4 <= magnitude < max(6, digits):
        return f"{value:.{max(digits - 1 - magnitude, 0)}f}"
    return f"{value:.{digits - 1}e}"


def digits_for(value: float, error: float) -> int:
    """Return enough significant digits for `value` to show two of its error."""
    if not (value and error):
        return 4
    return min(max(math.ceil(math.log10(abs(value)) - math.log10(error)) + 2, 4), 10)


def summary_row(
    name: str, value: float, error: float, limits: Sequence[float]
) -> list[str]:
    """Show an estimate, its root MSE and its interval."""
    digits = digits_for(value, error)
    shown = " to ".join(number(limit, digits) for limit in limits)
    return [name, number(value, digits), number(error, 3), shown]


def phrase(value: Any) -> str:
    """Show a detail or an option on one line."""
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {phrase(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        items = (
            f"{v:.10g}" if isinstance(v, float) and round(v, 4) == v else phrase(v)
            for v in value
        )
        return f"({', '.join(items)})"
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1e3 else f"{value:.8g}"
    return str(value)


def listed(names: Sequence[str]) -> str:
    """Join names as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def wrap(text: str) -> str:
    return textwrap.fill(
        printable(text), WIDTH, subsequent_indent="  ", break_on_hyphens=False
    )


@attrs.frozen
class Report:
    """Lines above and below tables. Each table's first row is its header."""

    heading: Sequence[str]
    tables: Sequence[Sequence[Sequence[str]]]
    notes: Sequence[str]
    warnings: Sequence[str] = ()
    # It stands first, below the heading. If it is a warning too, it is not repeated.
    verdict: str = ""
    # What to run next. It follows the verdict, on one line so that it can be copied.
    command: str = ""

    @property
    def _closing(self) -> list[str]:
        others = (warning for warning in self.warnings if warning != self.verdict)
        return [*self.notes, *(f"Warning: {w.replace('Σ', 'Sigma')}" for w in others)]

    @property
    def _opening(self) -> list[str]:
        return [text for text in (self.verdict, self.command) if text]

    def text(self) -> str:
        escaped = [[[*map(printable, row)] for row in table] for table in self.tables]
        rows = [row for table in escaped for row in table]
        widths = [
            max(len(row[i]) for row in rows if i < len(row)) + 2
            for i in range(1, max(map(len, rows)))
        ]
        longest = max(len(row[0]) for row in rows) + 2
        first = max(min(longest, WIDTH - sum(widths)), 0)
        tables = [_lines(table, first, widths) for table in escaped]
        opening = [wrap(self.verdict)] * bool(self.verdict)
        opening += [f"  {printable(self.command)}"] * bool(self.command)
        blocks = [
            [*map(wrap, self.heading)],
            opening,
            *tables,
            [*map(wrap, self._closing)],
        ]
        text = "\n\n".join("\n".join(block) for block in blocks if block)
        # A console with a narrow code page would refuse the whole text for one letter.
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        return text.encode(encoding, "backslashreplace").decode(encoding)

    def html(self) -> str:
        def tagged(tag: str, texts: Sequence[str]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        rows = "".join(
            f"<tr>{tagged('td' if i else 'th', row)}</tr>"
            for table in self.tables
            for i, row in enumerate(table)
        )
        # The classes stop Jupyter from reading dollar signs in names as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{tagged("p", self.heading)}'
            f"{tagged('p', self._opening)}<table>{rows}</table>"
            f"{tagged('p', self._closing)}</div>"
        )


def _lines(table: Sequence[Sequence[str]], first: int, widths: list[int]) -> list[str]:
    """Lay out one table. Its last column is its own, and the others line up with the rest."""
    last = len(table[0]) - 1
    own = max(len(row[last]) for row in table if len(row) > last) + 2
    widths = [*widths[: last - 1], own]
    return [_line(row, "  " * bool(i), first, widths) for i, row in enumerate(table)]


def _line(row: Sequence[str], indent: str, first: int, widths: list[int]) -> str:
    name = indent + row[0]
    if len(name) > first:
        name = f"{wrap(name)}\n{'':{first}}"
    cells = (cell.rjust(width) for cell, width in zip(row[1:], widths, strict=False))
    return (name.ljust(first) + "".join(cells)).rstrip()


def titled(described: Mapping[str, Any]) -> str:
    """Show a name with the options that are set."""
    options = described["options"] or {}
    shown = [
        f"{k}={_option(v)}" for k, v in options.items() if v not in (None, (), [], {})
    ]
    return str(described["name"]) + (f" ({', '.join(shown)})" if shown else "")


def _option(value: Any) -> str:
    if isinstance(value, Mapping | list | tuple):
        return ",".join(f"{v:.10g}" if isinstance(v, float) else str(v) for v in value)
    return phrase(value)
