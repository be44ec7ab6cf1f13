"""Many episodes, from the roughest."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, NamedTuple, Unpack

from ..arguments import positive
from ..errors import unknown
from ..files import PathLike, as_path
from ..logs.batch import Failure, Job, Origin, files_in, in_turn, jobs_of
from ..logs.episodes import ReadOptions, refuse_read_options
from ..logs.log import Log, file_of
from ..logs.reading import checked_kind
from ..progress import announce
from ..robot.serial import SerialChain, checked_chain
from ..trajectory.curves import Kind
from .episodes import EpisodeCheck, EpisodeScores, check_episode, score_episode
from .outliers import SCORES, Score, common_cutoff, order_and_outliers

# Does some work on every episode, and gives the results or Failures in the episodes' order.
ForEach = Callable[[Callable[[Job], Any]], Iterable[tuple[Origin, Any]]]


@dataclass(frozen=True)
class Ranked:
    """One episode of a ranking. Its scores are None if it has none, and `note` or `error` says why.

    Attributes:
        log: Its file.
        episode: Its number in that file from 0, or None if the file has just one.
        cutoff: The frequency in Hz at which it was smoothed, or None if it is no recording.
        ok: Whether it keeps the limits. It is None if it was too short to check, and False after
            an error.
        outlier: Whether it is far rougher than the others.
        duration: Of the movement, in s.
        length: Of the tool's path, in m.
        rms_jerk: The root mean square of the tool's jerk, in m/s³.
        ldlj: The log dimensionless jerk. Nearer zero is smoother.
        sparc: The spectral arc length, likewise.
        joint_rms_jerk: That of each joint by name.
        note: "too short", "does not move", "too coarse for the cutoff", "jerk is mostly noise", or
            None.
        error: Why it could not be read or checked, or None.
    """

    log: str
    episode: int | None
    cutoff: float | None
    ok: bool | None
    outlier: bool
    duration: float | None = None
    length: float | None = None
    rms_jerk: float | None = None
    ldlj: float | None = None
    sparc: float | None = None
    joint_rms_jerk: Mapping[str, float] | None = None
    note: str | None = None
    error: str | None = None


class RankedEpisode(NamedTuple):
    """All that a ranking found out about an episode."""

    origin: Origin
    checked: EpisodeCheck
    scored: EpisodeScores
    error: str | None = None
    outlier: bool = False

    def public(self) -> Ranked:
        """As users get it."""
        return Ranked(
            log=self.origin.log,
            episode=self.origin.episode,
            cutoff=self.scored.cutoff,
            ok=False if self.error else self.checked.ok,
            outlier=self.outlier,
            **(asdict(self.scored.scores) if self.scored.scores else {}),
            note=self.scored.note,
            error=str(self.error) if self.error else None,
        )


def rank(
    arm: SerialChain,
    logs: Iterable[Log | PathLike] | Log | PathLike,
    *,
    by: Score | None = None,
    cutoff: float | None = None,
    kind: Kind | None = None,
    **options: Unpack[ReadOptions],
) -> list[Ranked]:
    """Score many episodes at one cutoff, check each, and list them from the roughest.

    Args:
        arm: The chain, with the limits to check.
        logs: Logs, or the names of files, data sets or folders of them; or just one of those.
        by: "sparc", "ldlj" or "rms_jerk". With None the outliers by any score come first, and then
            the others by SPARC.
        cutoff: The frequency in Hz at which to smooth every recording. With None it is just high
            enough for the sharpest motion in any.
        kind: What to take each log's rows for, as in `log.trajectory`.
        **options: For files' names, those of `read_log`.

    Returns:
        One item for each episode. Those with no scores come last, and a file that cannot be read is
        among them, with its `error`.

    Raises:
        InputError: The score or the kind is unknown, or the cutoff is not above zero.
    """
    arm = checked_chain(arm)
    kind = None if kind is None else checked_kind(kind)
    sources: list[Log | str] = []
    for log in [logs] if isinstance(logs, Log | str | os.PathLike) else logs:
        sources += [log] if isinstance(log, Log) else files_in([str(as_path(log))])

    def jobs() -> Iterator[Job]:
        for number, source in enumerate(sources):
            if isinstance(source, Log):
                refuse_read_options(options)
                yield Job(Origin(file_of(source), number, source.episode, None), source)
            else:
                yield from jobs_of(source, number, arm, **options)

    ranked, _ = rank_episodes(
        arm, lambda work: in_turn(work, jobs()), len(sources), by, cutoff, kind
    )
    return [episode.public() for episode in ranked]


def rank_episodes(
    arm: SerialChain,
    for_each: ForEach,
    logs: int,
    by: str | None,
    cutoff: float | None,
    kind: Kind | None,
) -> tuple[list[RankedEpisode], float | None]:
    """The episodes of so many logs from the roughest, and the cutoff at which they were scored."""
    if by not in (None, *SCORES):
        raise unknown("score", by, SCORES)
    cutoff = None if cutoff is None else positive(cutoff, "cutoff")

    checks: dict[Origin, EpisodeCheck | Failure] = {}
    for origin, checked in for_each(partial(check_episode, arm, kind, cutoff)):
        announce(f"Checked {origin.progress(logs)}")
        checks[origin] = checked
    cutoff = cutoff or _cutoff_for_all(checks.values())

    episodes = []
    for origin, scored in for_each(partial(score_episode, arm, kind, cutoff)):
        announce(f"Scored {origin.progress(logs)}")
        episodes.append(_episode(origin, checks.get(origin, EpisodeCheck()), scored))
    return _from_the_roughest(episodes, by), cutoff


def _cutoff_for_all(checks: Iterable[EpisodeCheck | Failure]) -> float | None:
    cutoffs, rates = [], []
    for checked in checks:
        if isinstance(checked, EpisodeCheck) and checked.wanted_cutoff:
            cutoffs.append(checked.wanted_cutoff)
            rates.append(checked.sampling_rate)
    return common_cutoff(cutoffs, rates) if cutoffs else None


def _episode(
    origin: Origin, checked: EpisodeCheck | Failure, scored: EpisodeScores | Failure
) -> RankedEpisode:
    error = None
    if isinstance(scored, Failure):
        error, scored = scored.message, EpisodeScores()
    if isinstance(checked, Failure):
        error, checked = checked.message, EpisodeCheck()
    return RankedEpisode(origin, checked, scored, error)


def _from_the_roughest(episodes: list[RankedEpisode], by: str | None) -> list[RankedEpisode]:
    """Those with no scores come last."""
    scored = [episode for episode in episodes if episode.scored.scores]
    if not scored:
        return episodes
    scores = [episode.scored.scores for episode in episodes if episode.scored.scores]
    order, outliers = order_and_outliers(scores, [episode.scored.noise for episode in scored], by)
    in_order = [scored[i]._replace(outlier=bool(outliers[i])) for i in order]
    return in_order + [episode for episode in episodes if not episode.scored.scores]
