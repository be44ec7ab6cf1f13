"""A whole recording as stretches with a fit each, and what its rows prove beside those."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arguments import Array, positive
from ..errors import InputError, listing
from ..findings import Finding, finding
from ..rates import rate_name
from ..text import counted
from .equations import Samples
from .evidence import Evidence, joined
from .proof import evidence_across
from .pspline import GAP_STEPS
from .rows import LEAST_SAMPLES, fresh_rows, stretches_of, usual_step
from .stamps import a_step_off, measured_times, possible_ages
from .stretch import StretchFit, fit_stretch

_MAX_KNOTS = 5_000_000  # Unless there are as many samples.


class Stretch(NamedTuple):
    """The rows between two long gaps, with their fit."""

    start: float
    end: float
    origin: Array  # The positions from which the fit counts, as its times do from the start.
    fit: StretchFit
    moved: float  # How far from its stamp a row was put, at the most.
    strays: int  # The rows that were left out for being a step off in time.

    def evidence(self) -> Evidence:
        """That of its fit, in the recording's own times and positions."""
        found = self.fit.evidence
        means = found.means + np.where(found.orders[:, None] == 0, self.origin, 0)
        return found._replace(spans=found.spans + self.start, means=means)

    @property
    def clock_error(self) -> float:
        """The share by which the period of even times may be off, as the stamps only bracket it."""
        return 0.3 * self.moved / (self.end - self.start)


class RecordingFit(NamedTuple):
    """All that is known of a recording."""

    stretches: list[Stretch]
    gaps: Array  # For each interval that no curve is checked in, the rows before and after it.
    evidence: Evidence
    findings: tuple[Finding, ...]


def fit_recording(
    t: Array,
    values: Mapping[int, Array],
    cutoff: float | None,
    names: Sequence[str],
    for_verdict: bool,
) -> RecordingFit:
    """The smooth curves of columns of samples and their rates, by order of derivative.

    What the curves miss is sought only for a verdict.
    """
    q = values[0]
    fresh = fresh_rows(t, q)
    repeats = len(t) - 1 - int(np.count_nonzero(fresh))
    parts = [part for part in stretches_of(t[fresh]) if len(fresh[part]) >= LEAST_SAMPLES]
    if not parts:
        raise InputError(
            f"the samples have long gaps, and nowhere {LEAST_SAMPLES} in a row between them, "
            "which is too few to smooth."
        )
    if cutoff is not None:
        _check_cutoff(cutoff, t[-1] - t[0], usual_step(t[fresh]))

    stretches = []
    waits = np.diff(t[fresh])
    unchecked = np.ones(len(waits), bool)
    for part in parts:
        # Repeats at the very ends of the recording belong to the stretch beside them.
        first = fresh[part.start] if part.start else 0
        stop = fresh[part.stop - 1] + 1 if part.stop < len(fresh) else len(t)
        columns = {k: column[first:stop] for k, column in values.items()}
        stretch = _stretch(t[first:stop], columns, fresh[part] - first, cutoff, for_verdict)
        stretches.append(stretch)
        inside = slice(part.start, part.stop - 1)
        unchecked[inside] = waits[inside] > _longest_bridge(stretch.fit)

    evidence = [stretch.evidence() for stretch in stretches]
    if for_verdict and unchecked.any():
        noise = np.max([[joint.noise for joint in s.fit.joints] for s in stretches], axis=0)
        evidence.append(evidence_across(t[fresh], q[fresh], np.flatnonzero(unchecked), noise))
    gaps = np.flatnonzero(np.diff(np.concatenate([[False], unchecked, [False]]))).reshape(-1, 2)
    gap_rows = np.concatenate([[0], fresh[1:-1], [len(t) - 1]])[gaps]
    findings = tuple(_findings(stretches, repeats, names))
    return RecordingFit(stretches, gap_rows, joined(evidence), findings)


def _check_cutoff(cutoff: float, duration: float, step: float) -> None:
    lowest = 0.1 / duration
    highest = 0.5 / step
    if not lowest <= positive(cutoff, "cutoff") <= highest:
        raise InputError(
            f"cutoff is {cutoff:g} Hz, but these samples allow {lowest:.3g} Hz to "
            f"{highest:.4g} Hz, which is half their rate."
        )


def _stretch(
    t: Array, values: Mapping[int, Array], fresh: Array, cutoff: float | None, for_verdict: bool
) -> Stretch:
    q = values[0]
    stamps = t - t[0]
    duration = float(stamps[-1])
    if duration / np.median(np.diff(t)) > max(_MAX_KNOTS, 2 * len(t)):
        rows, times = fresh, stamps[fresh]
    else:
        rows, times = measured_times(stamps, q, fresh)
    repeats = len(rows) < len(t)
    strays = a_step_off(times, q[rows]) if repeats else np.zeros(len(rows), bool)
    rows = rows[~strays]
    times = times[~strays]
    step = usual_step(times)
    if duration / step > max(_MAX_KNOTS, 2 * len(times)):
        i = np.diff(t).argmax()
        raise InputError(
            f"the samples stop from {t[i]:g} s to {t[i + 1]:g} s, which is too long for one curve "
            "at their rate. Split them there."
        )
    columns = {0: q[rows] - q[0]}
    for order, rate in values.items():
        if order and not np.isnan(rate[rows]).all():
            columns[order] = _fill_missing(times, rate[rows])
    if cutoff is not None:  # One stretch may be shorter or coarser than the whole.
        cutoff = float(np.clip(cutoff, 0.1 / duration, 0.5 / step))
    ages = possible_ages(times, np.searchsorted(fresh, rows)) if repeats else np.zeros(len(times))
    try:
        fit = fit_stretch(
            Samples(times, duration, step, columns), cutoff, ages if for_verdict else None
        )
    except np.linalg.LinAlgError:
        raise InputError(
            f"the {len(times)} samples from {t[0]:g} s to {t[-1]:g} s are too few or too unevenly "
            "spaced to smooth."
        ) from None
    return Stretch(t[0], t[-1], q[0], fit, np.abs(times - stamps[rows]).max(), int(strays.sum()))


def _fill_missing(t: Array, rate: Array) -> Array:
    """A logged rate with straight lines across the rows that lack it."""
    known = ~np.isnan(rate).any(axis=1)
    if known.all():
        return rate
    return np.column_stack([np.interp(t, t[known], column) for column in rate[known].T])


def _longest_bridge(stretch: StretchFit) -> float:
    """A curve bridges a gap of under half a period of its cutoff as surely as it does a step."""
    highest = max(joint.fit.setting.cutoff for joint in stretch.joints)
    return max(GAP_STEPS * stretch.joints[0].fit.knots.step, 0.5 / highest)


def _findings(
    stretches: Sequence[Stretch], repeats: int, names: Sequence[str]
) -> Iterator[Finding]:
    if repeats:
        text = f"Left out of the fit: {counted(repeats, 'row')} repeating the row before."
        yield finding("repeated_rows", text)
    if strays := sum(stretch.strays for stretch in stretches):
        text = f"Left out of the fit: {counted(strays, 'row')} whose values are a step off in time."
        yield finding("stray_rows", text)
    if moved := max(stretch.moved for stretch in stretches):
        yield finding(
            "even_times",
            "The positions are smoother at even times than at their stamps, so they were "
            f"fitted there, up to {moved:.2g} s from a stamp.",
        )
    if any(stretch.fit.coloured for stretch in stretches):
        text = "The noise is not white, as from a filtered sensor; it was smoothed as noise."
        yield finding("coloured_noise", text)
    for order in (1, 2):
        off = np.zeros(len(names), bool)
        for stretch in stretches:
            off |= stretch.fit.set_aside.get(order, False)
        if off.any():
            whose = "" if off.all() else f" of {listing(np.array(names)[off])}"
            yield finding(
                "unused_rates",
                f"The logged {rate_name(order)}{whose} disagrees with the positions and was set "
                "aside.",
            )
