"""The episodes of many logs, as jobs of which none can stop the others."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar, Unpack

from ..errors import InputError, KinedualError
from ..messages import message_of
from ..robot.manipulator import Manipulator
from .episodes import Episode, ReadOptions, episodes
from .folders import logs_in
from .log import Log

Result = TypeVar("Result")


class Origin(NamedTuple):
    """Which episode something is about."""

    log: str
    log_number: int  # Among all the logs, from 0.
    episode: int | None
    episode_count: int | None  # How many its log gives, if that is known.

    @property
    def is_whole_log(self) -> bool:
        """Whether its log gives no other episode."""
        return self.episode is None or self.episode_count == 1

    def progress(self, logs: int) -> str:
        """How far the work has come once it gets here."""
        counts = []
        if logs > 1 or self.episode is None:
            counts.append(f"log {self.log_number + 1:,} of {logs:,}")
        if self.episode is not None:
            total = f" of {self.episode_count:,}" if self.episode_count else ""
            counts.append(f"episode {self.episode:,}{total}")
        return ", ".join(counts)

    def __str__(self) -> str:
        return self.log if self.episode is None else f"{self.log}, episode {self.episode}"


class Failure(NamedTuple):
    """Why a job has no result. The message begins with its log."""

    message: str


class Job(NamedTuple):
    """An episode to work on. It can be pickled."""

    origin: Origin
    content: Episode | Log | Failure

    def read(self) -> Log:
        """Its log."""
        if isinstance(self.content, Failure):
            raise InputError(self.content.message)
        return self.content if isinstance(self.content, Log) else self.content.read()


def files_in(logs: Sequence[str]) -> list[str]:
    """The logs, with those in each folder in its place."""
    found: list[str] = []
    for log in logs:
        inside = logs_in(log) if Path(log).is_dir() else []
        is_one_log = inside in ([], [Path(log)])
        found += [log] if is_one_log else map(str, inside)
    return found


def jobs_of(
    log: str,
    log_number: int,
    arm: Manipulator,
    absolute: bool = False,
    **options: Unpack[ReadOptions],
) -> Iterator[Job]:
    """A file's episodes. A bad option raises, and a bad file is a job that fails.

    Another machine needs the `absolute` path.
    """
    found = episodes(Path(log).absolute() if absolute else log, arm, **options)
    try:
        for episode in found:
            yield Job(Origin(log, log_number, episode.number, episode.count), episode)
    except InputError as error:
        yield Job(Origin(log, log_number, None, None), Failure(message_of(error)))


def attempt(work: Callable[[Job], Result], job: Job) -> Result | Failure:
    """The work's result, or why it has none."""
    try:
        return work(job)
    except KinedualError as error:
        return Failure(message_of(error))
    except Exception as error:  # Whatever one episode does, the others must go on.
        return Failure(
            f"{job.origin}: kinedual failed on it, which is a fault of its own: {error!r}"
        )


def in_turn(
    work: Callable[[Job], Result], jobs: Iterable[Job]
) -> Iterator[tuple[Origin, Result | Failure]]:
    """The work on each job, in this process."""
    return ((job.origin, attempt(work, job)) for job in jobs)
