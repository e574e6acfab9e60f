"""The figure of a comparison."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING

from .._check.envelope import Check
from .._core.errors import printable
from .._display.figures import INITIAL, OTHER, name_rows, stacked_figure
from .._result.plot import draw_envelope, envelope_legend

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure


def plot_comparison(
    scores: Mapping[str, float], checks: Mapping[str, Check], verdict: str
) -> Figure:
    return stacked_figure(
        verdict,
        [
            (0.9 + 0.25 * len(scores), functools.partial(_draw_scores, scores, checks)),
            (0.5 + 2.2 * len(checks), functools.partial(_draw_envelopes, checks)),
        ],
    )


def _draw_scores(
    scores: Mapping[str, float], checks: Mapping[str, Check], figure: SubFigure
) -> None:
    axes = figure.subplots()
    colours = [OTHER if check.rejected else INITIAL for check in checks.values()]
    bars = axes.barh(
        range(len(scores)), list(scores.values()), color=colours, height=0.6
    )
    labels = [
        f"{'rejected, ' * c.rejected}p = {c.p_value:.2g}" for c in checks.values()
    ]
    axes.bar_label(bars, labels, padding=4)
    axes.margins(x=0.2)
    name_rows(axes, list(scores), "score (lower is better)")


def _draw_envelopes(checks: Mapping[str, Check], figure: SubFigure) -> None:
    columns = max(len(check.envelopes) for check in checks.values())
    panels = figure.subplots(len(checks), columns, squeeze=False, sharey="col")
    for row, (model, check) in zip(panels, checks.items(), strict=True):
        for axes, (name, envelope) in zip(row, check.envelopes.items(), strict=False):
            draw_envelope(axes, envelope)
            axes.set_title(printable(f"{model}: {name}"))
            axes.yaxis.label.set_fontsize(8)
    envelope_legend(figure, panels[0, 0])
