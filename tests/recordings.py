"""Synthetic recordings of one or more joints, with their true peaks."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.signal import lfilter

RATES = ("velocity", "acceleration", "jerk")
NOISES = ("white", "ar1", "pink", "held")


class Waves(NamedTuple):
    """A sum of sines for each joint."""

    w: np.ndarray
    size: np.ndarray
    phase: np.ndarray

    def __call__(self, t, k=0):
        angle = self.w * t[:, None, None] + self.phase + k * np.pi / 2
        return (self.size * self.w**k * np.sin(angle)).sum(axis=1)


class Moves(NamedTuple):
    """Minimum-jerk moves, with rests between them."""

    starts: np.ndarray
    lengths: np.ndarray
    distances: np.ndarray

    def __call__(self, t, k=0):
        x = (t[:, None] - self.starts) / self.lengths
        shape = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6]).deriv(k)(x.clip(0, 1))
        return (shape * ((k == 0) | ((x > 0) & (x < 1))) / self.lengths**k) @ self.distances


class Event(NamedTuple):
    """A smooth hump, or a vibration under that hump. Outside its width it is zero."""

    time: float
    width: float
    size: float
    frequency: float

    def __call__(self, t, k=0):
        """By Leibniz's rule. The hump is a B-spline of degree 5."""
        hump = BSpline.basis_element(self.time + self.width * np.linspace(-0.5, 0.5, 7), False)
        w, total = 2 * np.pi * self.frequency, 0
        for i, ways in enumerate(np.polynomial.polynomial.polypow([1, 1], k)):
            wave = w**i * np.cos(w * (t - self.time) + i * np.pi / 2)
            total += ways * wave * np.nan_to_num(hump(t, nu=k - i))
        return self.size * total / hump(self.time)


def slow_waves(rng, dof):
    return Waves(*rng.uniform([1, 0.03, 0], [6, 0.3, 6], (dof, 3, 3)).T)


def some_moves(rng, dof, span):
    lengths = rng.uniform(1, 2.5, int(span) + 1)
    starts = np.cumsum(lengths + rng.uniform(0, 1, len(lengths))) - lengths - 0.5
    return Moves(starts, lengths, rng.uniform(-0.8, 0.8, (len(lengths), dof)))


def noise_of(rng, kind, shape):
    """Noise whose standard deviation is 1."""
    noise = rng.normal(size=(shape[0] + 100, shape[1]))
    if kind == "ar1":
        noise = lfilter([1], [1, -rng.uniform(0.5, 0.9)], noise, axis=0)
    elif kind == "pink":
        spectrum = np.fft.rfft(noise, axis=0)
        spectrum[0] = 0
        spectrum[1:] /= np.sqrt(np.arange(1, len(spectrum)))[:, None]
        noise = np.fft.irfft(spectrum, len(noise), axis=0)
    return noise[100:] / noise[100:].std(axis=0)


class Recording(NamedTuple):
    t: np.ndarray
    q: np.ndarray
    peaks: np.ndarray  # The true ones where there are rows: velocity to jerk, (3, dof).
    event: Event | None  # In the first joint.
    story: str


def random_recording(seed, eventful=False, kind=None, faults=True, waves=False):
    """An event is over 30 times the noise, at least five rows wide, and makes the peak jerk."""
    rng = np.random.default_rng(seed)
    rate, dof = rng.choice([30, 50, 100, 125, 250, 500, 1000]), rng.integers(1, 4)
    span = rng.uniform(5, 12) if rate < 500 else rng.uniform(3, 6)
    kind, sigma = kind or rng.choice(NOISES), 10 ** rng.uniform(-5.5, -3.7)
    motion = slow_waves(rng, dof) if waves or rng.random() < 0.6 else some_moves(rng, dof, span)
    story = [f"{type(motion).__name__} {dof} joints {span:.1f} s {rate} Hz {kind} {sigma:.1e}"]

    def fault(name, most):
        size = rng.uniform(0, most) if faults and rng.random() < 0.35 else 0
        story.extend([f"{name} {size:.2f}"] if size else [])
        return size

    # The logger wakes at these times, and the source last measured at those.
    count, uneven = int(span * rate), fault("uneven", 0.3)
    woken = (np.arange(count) + uneven * rng.uniform(-1, 1, count)) / rate
    jitter = fault("jitter", 0.15) / rate
    t = woken + jitter * rng.uniform(-1, 1, len(woken))
    period, measured, sample = 1 / rate, woken, np.arange(len(t))
    if kind == "held":
        period *= rng.uniform(1.05, 2.5)
        story.append(f"every {period * rate:.3f}")
        phase = 1 + rng.random()
        sample = np.floor(woken / period + phase).astype(int)
        measured = (sample - phase) * period

    gap = np.array([0, fault("gap", 0.2) * span]) + rng.uniform(0.2, 0.6) * span
    seen = np.linspace(measured[0], measured[-1], 20_000)
    seen = seen[(seen <= gap[0]) | (seen >= gap[1])]
    rates = np.array([motion(seen, k) for k in (1, 2, 3)])
    q, event = motion(measured), None
    if eventful:
        # Where neither the stamps nor the source are even, nothing can undo the stamps' errors.
        lateness = jitter / 3**0.5 if uneven and kind != "held" else 0
        noise = np.hypot(sigma, lateness * np.abs(rates[0, :, 0]).max())
        event = _random_event(rng, period, noise, span, gap, np.abs(rates[2, :, 0]).max())
        story.append(f"event {event.time:.2f} s {event.width / period:.1f} rows")
        story.append(f"{event.size / noise:.0f} sigma {event.frequency:.1f} Hz")
        q[:, 0] += event(measured)
        near = np.linspace(
            *np.clip(event.time + event.width * np.array([-0.5, 0.5]), 0, span), 20_000
        )
        near = near[((near <= gap[0]) | (near >= gap[1])) & (near < measured[-1])]
        during = np.array([motion(near, k) for k in (1, 2, 3)])
        during[..., 0] += [event(near, k) for k in (1, 2, 3)]
        rates = np.concatenate([rates, during], axis=1)
    q += sigma * noise_of(rng, kind, (sample.max() + 1, dof))[sample]

    for row in np.flatnonzero(rng.random(len(t) - 1) < fault("repeated", 0.03)):
        q[row + 1] = q[row]
    kept = (rng.random(len(t)) >= fault("lost", 0.05)) & (
        (measured <= gap[0]) | (measured >= gap[1])
    )
    return Recording(t[kept], q[kept], np.abs(rates).max(axis=1), event, ", ".join(story))


def _random_event(rng, period, sigma, span, gap, jerk):
    """A jolt's width counts down to a tenth of its height; a vibration's is that of a cycle."""
    rows = 5 * 10 ** rng.uniform(0, 0.6)
    width, frequency = rows * period / 0.52, 0.0
    if rng.random() < 0.5:
        width, frequency = rows * period * 10 ** rng.uniform(0.7, 2.5), 1 / (rows * period)
    clear = min(1.2 * rows * period, 0.15 * span)
    times = rng.uniform(clear, span - clear, 100)
    time = times[(times < gap[0] - clear) | (times > gap[1] + clear)][0]
    event = Event(time, width, 1.0, frequency)
    sharpness = np.abs(event(time + min(width, span) * np.linspace(-0.5, 0.5, 2000), 3)).max()
    return event._replace(size=max(30 * sigma * 10 ** rng.uniform(0, 0.7), 4 * jerk / sharpness))
