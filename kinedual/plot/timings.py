"""The figure of a motion before and after its new timing, as shares of the limits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import listing
from ..rates import RATES
from ..text import percent
from ..verdict.report import Peak, Report
from ..verdict.wording import outcome, ranked, unit_of
from .series import Series, report_series
from .style import BROKEN, FAINT, INK, caption, colours_of, dress, legend, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LINE = 70  # Characters of a caption.
_ALIKE = 3  # Durations within this factor share a scale, on which the shorter is still legible.


def plot_timings(reports: Mapping[str, Report]) -> Figure:
    """A column for each report under its title, and a row for each rate."""
    last = list(reports.values())[-1]
    rates = [r for r in RATES if any(p.quantity.endswith(r) for p in ranked(last))]
    joints, colours = last.arm.joint_names, colours_of(last.arm.joint_names)
    figure = new_figure(max(6.5 * len(reports), 10), 1.2 + 1.9 * (1 + len(rates)))
    durations = [np.ptp(report.trajectory.span) for report in reports.values()]
    shared: Any = "all" if max(durations) < _ALIKE * min(durations) else "col"
    panels = figure.subplots(1 + len(rates), len(reports), sharex=shared, squeeze=False)
    for column, (title, report) in zip(panels.T, reports.items(), strict=True):
        series, (start, end) = report_series(report), report.trajectory.span
        for name in joints:
            t, q = series.curves[name, "position"]
            column[0].plot(t - start, q, color=colours[name], linewidth=1)
        dress(
            column[0],
            "Joint position",
            listing({unit_of(report, name, "position"): 0 for name in joints}),
        )
        words = [f"{end - start:.3f} s", outcome(report), *["in doubt"] * bool(report.doubts)]
        words += [f"{len(report.unresolved)} unresolved"] * bool(report.unresolved)
        column[0].annotate(
            plain(f"{title}: {', '.join(words)}"),
            (0, 1.22),
            xycoords="axes fraction",
            fontsize=13,
            weight="bold",
            color=INK if report.ok else BROKEN,
        )
        for axes, rate in zip(column[1:], rates, strict=True):
            peaks = [peak for peak in ranked(report) if peak.quantity.endswith(rate)]
            _shares(axes, series, peaks, colours, start)
            dress(axes, rate.capitalize(), "% of limit")
        column[-1].set_xlabel("time (s)", fontsize=9)
    tool = {("tool, angular" if "angular" in kind else "tool"): 0 for kind in last.arm.limits.tool}
    legend(figure, [*joints[:20], *tool], colours)
    return figure


def _shares(
    axes: Any, series: Series, peaks: list[Peak], colours: dict[str, str], start: float
) -> None:
    for peak in peaks:
        t, values = series.curves[peak.subject, peak.quantity]
        shares, colour = 100 * np.abs(values) / (peak.limit or np.inf), colours[peak.subject]
        style = ":" if peak.quantity.startswith("angular") else "-"
        axes.plot(t - start, shares, color=colour, linewidth=1, linestyle=style)
        if not peak.ok:
            over = np.where(shares > 100, shares, np.nan)
            axes.plot(t - start, over, color=BROKEN, linewidth=3.2, zorder=1.9)
    axes.axhline(100, color=FAINT, linestyle="--", linewidth=0.9)
    axes.set_ylim(0, max(axes.get_ylim()[1], 112))
    worst = peaks[0]
    name = f"{worst.subject[-24:]} {worst.quantity.replace('_', ' ')}"
    text = f"{name}: {percent(worst.ratio or 0)} at {worst.time - start:.2f} s"
    caption(axes, text, FAINT if worst.ok else BROKEN, _LINE)
