"""The figure of a motion before and after its new timing, as shares of the limits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..errors import listing
from ..limits.quantities import Quantity
from ..rates import rate_name
from ..robot.table import table_of
from ..text import percent
from ..verdict.report import Report
from ..verdict.wording import limited_peaks, outcome, row_of
from .series import Series, report_series
from .style import (
    BROKEN,
    FAINT,
    INK,
    LineStyle,
    caption,
    colours_of,
    dress,
    legend,
    new_figure,
    plain,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

_LINE = 70  # Characters of a caption.
_ALIKE = 3  # Durations within this factor share a scale, on which the shorter is still legible.


def plot_timings(reports: Mapping[str, Report]) -> Figure:
    """A column for each report under its title, and a line of panels for each kind of limit."""
    figure = new_figure(*timings_size(reports))
    draw_timings(figure, reports)
    return figure


def timings_size(reports: Mapping[str, Report]) -> tuple[float, float]:
    """The width and the height that `draw_timings` needs, in inches."""
    titles = _titles(_limited_rows(reports))
    return max(6.5 * len(reports), 10), 1.2 + 1.9 * (1 + len(titles))


def draw_timings(area: Figure | SubFigure, reports: Mapping[str, Report]) -> None:
    """The panels of `plot_timings`."""
    arm = list(reports.values())[-1].arm
    limited = _limited_rows(reports)
    titles = _titles(limited)
    others = [row.subject for row in limited if row.subject not in ("tool", *arm.joint_names)]
    colours = colours_of([*arm.joint_names, *dict.fromkeys(others)])

    durations = [np.ptp(report.trajectory.span) for report in reports.values()]
    alike = max(durations) < _ALIKE * min(durations)
    panels = area.subplots(
        1 + len(titles), len(reports), sharex="all" if alike else "col", squeeze=False
    )
    for column, (heading, report) in zip(panels.T, reports.items(), strict=True):
        series = report_series(report)
        _positions(column[0], heading, report, series, colours)
        for axes, title in zip(column[1:], titles, strict=True):
            _shares(axes, title, report, series, colours)
        column[-1].set_xlabel("time (s)", fontsize=9)

    lines: dict[str, tuple[str, LineStyle]] = {
        name: (colours[name], "-") for name in arm.joint_names[:20]
    }
    for row in limited:
        if row.subject not in arm.joint_names:
            lines[row.signal.label] = colours[row.subject], _line_style(row)
    legend(area, lines)


def _limited_rows(reports: Mapping[str, Report]) -> list[Quantity]:
    """Those of the last report's arm, but for the ranges."""
    arm = list(reports.values())[-1].arm
    return [row for row in table_of(arm) if row.limit < np.inf and not row.side]


def _titles(rows: Sequence[Quantity]) -> list[str]:
    in_order = sorted(rows, key=lambda row: (not row.signal.source.kinematic, row.order))
    return list(dict.fromkeys(map(_title, in_order)))


def _title(row: Quantity) -> str:
    """That of its panel. All the derivatives of one order share one."""
    name = rate_name(row.order) if row.signal.source.kinematic else row.name
    return name.replace("_", " ").capitalize()


def _line_style(row: Quantity) -> LineStyle:
    """A frame's second signal, its turn, has the colour of the first."""
    return "-" if row.signal.label == row.subject else ":"


def _positions(
    axes: Axes, heading: str, report: Report, series: Series, colours: dict[str, str]
) -> None:
    start, end = report.trajectory.span
    rows = [table_of(report.arm).find(name, "position") for name in report.arm.joint_names]
    for row in rows:
        t, q = series.curves[row.key]
        axes.plot(t - start, q, color=colours[row.subject], linewidth=1)
    dress(axes, "Joint position", listing(dict.fromkeys(row.unit for row in rows)))

    words = [f"{end - start:.3f} s", outcome(report)]
    if report.doubts:
        words.append("in doubt")
    if report.unresolved:
        words.append(f"{len(report.unresolved)} unresolved")
    axes.annotate(
        plain(f"{heading}: {', '.join(words)}"),
        (0, 1.22),
        xycoords="axes fraction",
        fontsize=13,
        weight="bold",
        color=INK if report.ok else BROKEN,
    )


def _shares(
    axes: Axes, title: str, report: Report, series: Series, colours: dict[str, str]
) -> None:
    start = report.trajectory.span[0]
    peaks = [peak for peak in limited_peaks(report) if _title(row_of(report, peak)) == title]
    for peak in peaks:
        row = row_of(report, peak)
        t, values = series.curves[row.key]
        shares = 100 * np.abs(values) / row.limit
        colour = colours[row.subject]
        axes.plot(t - start, shares, color=colour, linewidth=1, linestyle=_line_style(row))
        if not peak.ok:
            over = np.where(shares > 100, shares, np.nan)
            axes.plot(t - start, over, color=BROKEN, linewidth=3.2, zorder=1.9)
    axes.axhline(100, color=FAINT, linestyle="--", linewidth=0.9)
    axes.set_ylim(0, max(axes.get_ylim()[1], 112))
    dress(axes, plain(title), "% of limit")
    worst = peaks[0]
    name = f"{worst.subject[-24:]} {worst.quantity.replace('_', ' ')}"
    text = f"{name}: {percent(worst.ratio or 0)} at {worst.time - start:.2f} s"
    caption(axes, text, FAINT if worst.ok else BROKEN, _LINE)
