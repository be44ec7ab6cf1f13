"""The rank command: many episodes, from the roughest."""

import csv as tables
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import typer

from ..errors import InputError, TooFewRowsError, unknown
from ..files import replacing
from ..logs.folders import RANKING
from ..logs.log import Episode, Log
from ..plot.ranking import plot_ranking
from ..robot.serial import SerialChain
from ..scores.outliers import FAR, LEAST_EPISODES, SCORES, common_cutoff, ranking, wanted_cutoff
from ..scores.smoothness import Smoothness, StandstillError, noise_in_tool, smoothness
from ..smoothing.rows import LEAST_SAMPLES, sampling_rate
from ..text import counted, inert
from ..trajectory.trajectory import Trajectory, curve_of
from ..verdict.checking import check
from ..verdict.report import reason_of
from ..verdict.wording import outcome, ranked
from .console import complain, note, progress, say, say_json, table
from .flags import with_flags
from .groups import option
from .jobs import Job, Place, jobs_of, listed, outcomes, position
from .options import Cluster, Joining, Json, Limiting, Logs, Model, Plot, Reading, Robot
from .outputs import Targets, write_figure

_SHORT, _STILL, _COARSE = "too short", "does not move", "too coarse for the cutoff"
_DRAWN = 3  # The roughest episodes in the figure.
_MOSTLY = 0.5**0.5  # Noise with this share of the RMS jerk makes half of its mean square.
_NAMES = {"sparc": "SPARC", "ldlj": "LDLJ", "rms_jerk": "RMS jerk"}
_KEYS = [field.name for field in fields(Smoothness)]


class Checked(NamedTuple):
    """An episode against its limits, at the cutoff that `analyze` would use."""

    ok: bool | None = None
    limits: str = ""  # The verdict in a few words.
    cutoff: float | None = None  # The one that its motion calls for.
    rate: float = 0.0
    doubt: str = ""


class Scored(NamedTuple):
    """An episode's scores, or else why it has none."""

    scores: Smoothness | None
    cutoff: float | None = None
    noise: float = 0.0  # In its RMS jerk.
    remark: str = ""


class Entry(NamedTuple):
    """A line of the ranking."""

    place: Place
    checked: Checked
    scored: Scored
    error: str = ""
    outlier: bool = False


def rank(
    robot: Robot,
    logs: Logs,
    *,
    by: Annotated[str | None, option("SCORE", "Order by sparc, ldlj or rms_jerk alone.")] = None,
    csv: Annotated[Path | None, option("FILE", "Write the table.")] = None,
    plot: Plot = None,
    json: Json = False,
    limiting: Limiting,
    joining: Joining,
    reading: Reading,
    cluster: Cluster = None,
    model: Model,
) -> None:
    """List many episodes from the roughest, and mark the outliers."""
    if by not in (None, *SCORES):
        raise unknown("score", by, SCORES)
    logs = listed(logs)
    Targets([robot, *logs, *(limiting.limits or ())]).claim(csv, figures=[plot])
    arm = limiting.over(model.arm(robot))
    jobs = partial(jobs_of, logs, arm, reading, bool(cluster))

    with progress() as stage:

        def each(work: Callable[[Episode], Any], verb: str) -> Iterator[tuple[Place, Any]]:
            for place, result in outcomes(work, jobs(), cluster):
                stage(f"{verb} {position(place, len(logs))}")
                yield place, result

        checks = dict(each(partial(_checked, arm, joining), "Checked"))
        own = [c for c in checks.values() if not isinstance(c, str) and c.cutoff]
        cutoff = joining.cutoff
        if own and not cutoff:
            cutoff = common_cutoff([c.cutoff for c in own], [c.rate for c in own])
        scored = each(partial(_scored, arm, joining.kind, cutoff), "Scored")
        entries = _in_order([_entry(place, checks.get(place), own) for place, own in scored], by)

    title = _title(entries, by, cutoff)
    if json:
        for entry in entries:
            say_json(_facts(entry))
        note(title)
    else:
        _show(entries, title, by)
    for entry in entries:
        if entry.error:
            complain(entry.error)
    if csv:
        _write_table(entries, arm.joint_names, csv)
    if plot:
        _draw(arm, entries, title, jobs(), partial(_curve, kind=joining.kind, cutoff=cutoff), plot)
    broken = any(entry.checked.ok is False for entry in entries)
    raise typer.Exit(2 if any(entry.error for entry in entries) else int(broken))


def _curve(log: Log, kind: str | None, cutoff: float | None) -> Trajectory:
    return log.trajectory(kind=kind, cutoff=cutoff if (kind or log.kind) == "recording" else None)


def _read(episode: Episode, kind: str | None) -> Log | None:
    """The log, unless it has too few rows for a curve."""
    try:
        log = episode.read()
    except TooFewRowsError:
        return None
    return None if (kind or log.kind) == "recording" and len(log.t) < LEAST_SAMPLES else log


def _checked(arm: SerialChain, joining: Joining, episode: Episode) -> Checked:
    if (log := _read(episode, joining.kind)) is None:
        return Checked()
    report = check(arm, trajectory := _curve(log, joining.kind, joining.cutoff))
    words = outcome(report) + "?" * bool(report.doubts)
    if not report.ok:
        worst = ranked(report)[0]
        words += f" {worst.subject} {worst.quantity.replace('_', ' ')}"
    rate = sampling_rate(log.t, log.q)
    return Checked(
        report.ok, words, wanted_cutoff(curve_of(trajectory)), rate, with_flags(reason_of(report))
    )


def _scored(arm: SerialChain, kind: str | None, cutoff: float | None, episode: Episode) -> Scored:
    if (log := _read(episode, kind)) is None:
        return Scored(None, remark=_SHORT)
    if cutoff and (kind or log.kind) == "recording":
        if cutoff * np.ptp(log.t) < 1:  # It does not last one period of the cutoff.
            return Scored(None, remark=_SHORT)
        if 2 * cutoff > sampling_rate(log.t, log.q):
            return Scored(None, remark=_COARSE)
    trajectory = _curve(log, kind, cutoff)
    try:
        scores = smoothness(arm, trajectory)
    except StandstillError:
        return Scored(None, remark=_STILL)
    noise = noise_in_tool(arm, curve_of(trajectory), 3)
    remark = "jerk is mostly noise" * (noise > _MOSTLY * scores.rms_jerk)
    return Scored(scores, trajectory.cutoff, noise, remark)


def _entry(place: Place, checked: Checked | str | None, scored: Scored | str) -> Entry:
    return Entry(
        place,
        checked if isinstance(checked, Checked) else Checked(),
        scored if isinstance(scored, Scored) else Scored(None),
        next((result for result in (checked, scored) if isinstance(result, str)), ""),
    )


def _in_order(entries: list[Entry], by: str | None) -> list[Entry]:
    """The roughest first, and those with no score last."""
    pairs = [(entry, entry.scored.scores) for entry in entries if entry.scored.scores]
    if not pairs:
        return entries
    order, outliers = ranking([s for _, s in pairs], [e.scored.noise for e, _ in pairs], by)
    first = [pairs[i][0]._replace(outlier=bool(outliers[i])) for i in order]
    return first + [entry for entry in entries if not entry.scored.scores]


def _title(entries: Sequence[Entry], by: str | None, cutoff: float | None) -> str:
    title = f"{counted(len(entries), 'episode')}, from the roughest by {_NAMES[by or 'sparc']}"
    smoothed = any(entry.scored.cutoff for entry in entries)
    outliers = counted(sum(entry.outlier for entry in entries), "outlier")
    broken = sum(entry.checked.ok is False for entry in entries)
    at = f", at a cutoff of {cutoff:g} Hz" if smoothed else ""
    return f"{title}{at}: {outliers}, and {broken} over a limit."


def _show(entries: Sequence[Entry], title: str, by: str | None) -> None:
    say(title, "bold")
    say()
    rows = []
    for number, (place, checked, (s, _, _, remark), error, outlier) in enumerate(entries, 1):
        cells = [""] * 5
        if s:
            cells = [f"{s.sparc:.3f}", f"{s.ldlj:.2f}", f"{s.rms_jerk:.4g}"]
            cells += [f"{s.duration:.2f}", f"{s.length:.3f}"]
        marks = ", ".join(filter(None, ["OUTLIER" * outlier, "ERROR" * bool(error), remark]))
        rows.append([f"{number}" * bool(s), str(place), marks, checked.limits, *cells])
    header = ["", "episode", "", "limits", "SPARC", "LDLJ", "RMS jerk, m/s³", "time, s", "path, m"]
    table(header, rows, left=4)
    if doubts := Counter(entry.checked.doubt for entry in entries if entry.checked.doubt):
        say(f"A ? marks a verdict in doubt. The commonest reason: {doubts.most_common(1)[0][0]}.")
    say()
    say(
        f"An outlier's {_NAMES[by] if by else 'score'} is over {FAR} robust standard "
        "deviations (1.48 times the median absolute deviation) rougher than the median, beyond "
        f"what its noise explains. That needs {LEAST_EPISODES} episodes."
    )
    if not by:
        say("A move may just be quick, so RMS jerk does not count if LDLJ is among the best.")
        say("The outliers come first, and then the others by SPARC. --by orders by one score.")


def _facts(entry: Entry) -> dict[str, Any]:
    place, checked, scored, error, outlier = entry
    facts = {"log": place.log, "episode": place.episode, "cutoff": scored.cutoff}
    facts |= {"ok": False if error else checked.ok, "outlier": outlier}
    facts |= asdict(scored.scores) if scored.scores else dict.fromkeys(_KEYS)
    return facts | {"note": scored.remark or None} | ({"error": error} if error else {})


def _write_table(entries: Sequence[Entry], joints: Sequence[str], path: Path) -> None:
    keys = [*RANKING, *_KEYS[:-1]]
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = tables.writer(file, lineterminator="\n")
        writer.writerow([*keys, *(inert(f"{name}_rms_jerk") for name in joints), "note"])
        for facts in map(_facts, entries):
            row = [facts[key] for key in keys]
            row += [(facts["joint_rms_jerk"] or {}).get(name) for name in joints]
            row.append(facts.get("error") or facts["note"])
            writer.writerow([_cell(value) for value in row])
    note(f"Wrote {path}.")


def _cell(value: object) -> object:
    """Text that stays text. A spreadsheet would take −inf for a formula too."""
    return inert(str(value)) if isinstance(value, str) or value == -np.inf else value


def _draw(
    arm: SerialChain,
    entries: Sequence[Entry],
    title: str,
    jobs: Iterator[Job],
    curve: Callable[[Log], Trajectory],
    path: Path,
) -> None:
    scores = [entry.scored.scores for entry in entries if entry.scored.scores]
    if not scores:
        raise InputError(f"no episode has a score, so {path} was not drawn.")
    places = [
        entry.place
        for entry in (*entries[: min(_DRAWN, len(scores) // 2)], entries[len(scores) // 2])
    ]
    found = {p: e for p, e in jobs if p in places and not isinstance(e, str)}
    shown = [(str(place), curve(found[place].read())) for place in places]
    outliers = np.array([entry.outlier for entry in entries[: len(scores)]])
    write_figure(partial(plot_ranking, arm, title, scores, outliers, shown), path)
