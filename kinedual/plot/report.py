"""The figure of a report: the verdict, the tool's path, and every quantity against its limit."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arguments import Array
from ..errors import InputError
from ..rates import RATES
from ..text import percent, with_error
from ..verdict.report import Peak, Report
from ..verdict.wording import pace_advice, ranked, smoothing_of, standing, unit_of
from .series import Series, report_series
from .style import BROKEN, FAINT, INK, caption, colours_of, dress, legend, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LINE = 64  # The characters of a caption that would fill a panel's width beside a short title.


def plot_report(report: Report) -> Figure:
    """The tool's and the joints' quantities over time, with limits and violations marked.

    Args:
        report: What `check` gave.

    Returns:
        A Matplotlib figure that needs no display; call its `savefig`.

    Raises:
        InputError: The argument is no report.
    """
    if not isinstance(report, Report):
        raise InputError(f"report must come from kd.check, but is a {type(report).__name__}.")
    series, joints = report_series(report), report.arm.joint_names
    snap = any(peak.quantity.endswith("snap") for peak in ranked(report))
    rates = RATES if snap else RATES[:3]
    colours = colours_of(joints)

    heights = [0.7 + 0.25 * len(report.doubts), 3.3, 0.6 + 1.9 * len(rates)]
    figure = new_figure(14, sum(heights))
    heading, top, rest = figure.subfigures(3, height_ratios=heights, squeeze=False)[:, 0]
    _heading(heading, report)
    path, usage, positions = top.subfigures(1, 3)
    _path(path, series.path)
    _usage(usage.subplots(), ranked(report)[:8], colours)
    _panel(axes := positions.subplots(), report, series, joints, "position", colours)
    axes.set_xlabel("time (s)", fontsize=9)

    panels = rest.subplots(len(rates), 3, sharex=True)
    for rate, row in zip(rates, panels, strict=True):
        _panel(row[0], report, series, ("tool",), rate, colours)
        _panel(row[1], report, series, ("tool",), f"angular_{rate}", colours)
        _panel(row[2], report, series, joints, rate, colours)
    for axes in panels[-1]:
        axes.set_xlabel("time (s)", fontsize=9)
    legend(rest, joints[:20], colours)
    return figure


def _heading(area: Any, report: Report) -> None:
    name, smoothing = report.arm.name, smoothing_of(report.trajectory)
    title = plain(textwrap.shorten(f"{name}: " * bool(name) + standing(report), 200))
    remarks = [] if report.ok else [pace_advice(report)]
    remarks += [f"Smoothed with {smoothing}."] if smoothing else []
    remarks += [f"{len(report.unchecked)} of {len(report.peaks)} quantities had no limit."]
    colour = INK if report.ok else BROKEN
    lines = [(plain(" ".join(remarks)), FAINT)]
    lines += [(plain(f"In doubt: {doubt}"), BROKEN) for doubt in report.doubts]
    top, *heights = np.linspace(1, 0, len(lines) + 3)[1:-1]
    options = {"va": "center", "fontsize": min(12, 1450 / len(title))}
    area.text(0.008, top, title, weight="bold", color=colour, **options)
    for height, (text, shade) in zip(heights, lines, strict=True):
        area.text(
            0.008, height, text, va="center", fontsize=min(9.5, 1750 / len(text)), color=shade
        )


def _panel(
    axes: Any,
    report: Report,
    series: Series,
    subjects: tuple[str, ...],
    quantity: str,
    colours: dict[str, str],
) -> None:
    of_tool = subjects == ("tool",)
    peaks = [report.peak(subject, quantity) for subject in subjects]
    curves = [series.curves[subject, quantity] for subject in subjects]
    height = max(np.nanmax(np.abs(values)) for _, values in curves)
    for peak, (t, values) in zip(peaks, curves, strict=True):
        colour = colours[peak.subject]
        axes.plot(t, values, color=colour, linewidth=1.3 if of_tool else 1.0)
        bounds = _bounds(report, peak)
        for bound in bounds[of_tool:]:
            # A limit far from its curve would flatten the picture; the caption gives it instead.
            near = (peak.ratio or 0) > (0.9 if quantity == "position" else 0.5)
            if (near or not peak.ok) and np.nanmin(np.abs(values - bound)) <= height:
                axes.axhline(
                    bound, color=BROKEN if of_tool else colour, linestyle="--", linewidth=0.9
                )
        if not peak.ok:
            outside = (values < bounds[0]) | (values > bounds[1])
            axes.plot(t, np.where(outside, values, np.nan), color=BROKEN, linewidth=3.2, zorder=1.9)
            _mark(axes, peak, series.curves[peak.subject, quantity], BROKEN)

    worst = max(peaks, key=lambda p: (not p.ok, p.ratio or 0, abs(p.value)))
    units = {unit_of(report, subject, quantity): None for subject in subjects}
    dress(axes, f"{'Tool' if of_tool else 'Joint'} {quantity.replace('_', ' ')}", ", ".join(units))
    if of_tool:
        # What is zero but for rounding should look like zero.
        rate = quantity.removeprefix("angular_")
        joints = (series.curves[name, rate][1] for name in report.arm.joint_names)
        least = 1e-8 * max(np.nanmax(np.abs(values)) for values in joints)
        axes.set_ylim(0, 1 if height <= least and worst.ok else None)
        if worst.ok:
            _mark(axes, worst, curves[0], INK)
    if quantity != "position":
        limit = "no limit" if worst.ratio is None else f"{percent(worst.ratio)} of limit"
        limit = "unresolved" if (worst.subject, quantity) in report.unresolved else limit
        value = with_error(worst.value if worst.error else float(f"{worst.value:.4g}"), worst.error)
        # The joint that is nearest its limit need not be the highest curve.
        whose = "peak" if of_tool else f"{worst.subject[-24:]}:"
        text = f"{whose} {value} at {worst.time:.2f} s, {limit}"
        caption(axes, text, FAINT if worst.ok else BROKEN, _LINE - 3 * len(quantity) // 2)


def _bounds(report: Report, peak: Peak) -> tuple[float, ...]:
    if peak.limit is None:
        return ()
    if peak.quantity == "position":
        return report.arm.limits.joint["position"][peak.subject]
    return -peak.limit, peak.limit


def _mark(axes: Any, peak: Peak, curve: Array, colour: str) -> None:
    """A dot on the peak, or a line at its time if a jump put it off the curve."""
    t, values = curve
    on_curve = values[(t == peak.time) & np.isclose(np.abs(values), abs(peak.value))]
    if len(on_curve):
        axes.plot(peak.time, on_curve[0], "o", color=colour, markersize=4.5, clip_on=False)
    else:
        axes.axvline(peak.time, color=colour, linestyle=":", linewidth=1.3)


def _usage(axes: Any, peaks: list[Peak], colours: dict[str, str]) -> None:
    dress(axes, "Share of each limit", "")
    if not peaks:
        axes.text(0.5, 0.5, "no limits", ha="center", color=FAINT, transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    ratios = [math.inf if peak.ratio is None and not peak.ok else peak.ratio or 0 for peak in peaks]
    longest = min(max([1.0, *(r for r in ratios if r < math.inf)]), 20) * 1.05
    bars = axes.barh(
        range(len(peaks)),
        [100 * min(ratio, longest) for ratio in ratios],
        color=[colours[peak.subject] if peak.ok else BROKEN for peak in peaks],
        height=0.6,
    )
    axes.bar_label(bars, [percent(ratio) for ratio in ratios], padding=3, fontsize=8)
    labels = [plain(f"{p.subject[-24:]} {p.quantity.replace('_', ' ')}") for p in peaks]
    axes.set_yticks(range(len(peaks)), labels)
    axes.axvline(100, color=BROKEN, linestyle="--", linewidth=0.9)
    axes.set(xlim=(0, 118 * longest), ylim=(max(len(peaks), 4) - 0.5, -0.5))
    axes.set_xlabel("% of limit", fontsize=9)
    axes.grid(False, axis="y")


def _path(area: Any, path: Array) -> None:
    from mpl_toolkits.mplot3d.art3d import Line3DCollection

    axes = area.add_subplot(projection="3d")
    points, jerk = path[:3].T, np.maximum(path[3, :-1], path[3, 1:])
    drawn = np.argsort(jerk)[: np.isfinite(jerk).sum()]  # The highest jerk goes on top.
    segments = np.stack([points[:-1], points[1:]], axis=1)[drawn]
    line = Line3DCollection(segments, cmap="viridis", linewidths=3, capstyle="round")
    line.set_array(jerk[drawn])
    line.set_clim(0, jerk[drawn[-1]] or 1)
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    half = max((high - low).max() / 2, 1e-3) * 1.05
    axes.add_collection(line, autolim=False)
    axes.plot(*points[0], "o", color=INK, markerfacecolor="none", markersize=9, zorder=10)
    for name, centre in zip("xyz", (low + high) / 2, strict=True):
        axes.set(**{f"{name}lim": (centre - half, centre + half)})
        getattr(axes, f"set_{name}label")(f"{name} (m)", fontsize=8, labelpad=-3)
    # Look across the path's longest level direction, not along it.
    level = points[np.isfinite(points[:, 0]), :2]
    dx, dy = np.linalg.eigh(np.cov(level.T))[1][:, -1]
    across = np.degrees(np.arctan2(dy, dx)) % 180 - 90
    axes.view_init(25, min((-60, -30, 30, 60), key=lambda azimuth: abs(azimuth - across)))
    axes.set_box_aspect((1, 1, 1), zoom=0.92)
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=7, pad=-1)
    axes.set_title("Tool path, from ○", loc="left", fontsize=10, fontweight="bold", color=INK)
    bar = area.colorbar(line, ax=axes, location="left", shrink=0.75, pad=0.02)
    bar.set_label("tool jerk (m/s³)", fontsize=9)
    bar.ax.tick_params(labelsize=8)
