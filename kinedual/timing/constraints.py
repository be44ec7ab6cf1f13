"""The limits that a timing has to keep, as vectors that must stay within the unit sphere."""

from itertools import groupby

import numpy as np

from ..arguments import Array
from ..errors import InputError, where
from ..limits.quantities import TOOL_SPEED, Quantity
from ..limits.table import Table
from ..paths.track import Track
from ..robot.manipulator import Manipulator
from ..robot.table import table_of
from ..verdict.sampling import LEAST_SAMPLES
from ..verdict.zoning import Zoning

NO_WEIGHTS = np.empty((1, 0))  # Those of limits that are the same everywhere.
_ALL = slice(None)


class StandstillError(InputError):
    """Somewhere on a track, even standing still breaks a limit."""


class Constraints:
    """The limited rows of an arm's table that depend on its speed.

    Their vectors lie side by side as components, each in units of its limit. The kinematic rows
    come first: they are derivatives of position, so the chain rule gives them along any track.
    The formulas have to be evaluated, and need not be zero at rest. Of those, the ones that are
    linear in the chain rule's terms come first.

    With a zoning, each row has its tightest limit. The `weights` of a place, (n, rows), then bring
    its components to units of the limits that hold there. With none, the weights have no column.
    """

    def __init__(
        self, arm: Manipulator, zoning: Zoning | None = None, row_period: float = 0.0
    ) -> None:
        self.arm, self.zoning = arm, zoning
        every = zoning.limits.table if zoning else table_of(arm)
        chosen = np.flatnonzero((every.orders > 0) & every.limited).tolist()
        chosen.sort(key=lambda i: _rank(every[i]))
        self._weights = zoning.limits.weights[:, chosen] if zoning else NO_WEIGHTS
        rows = [every[i] for i in chosen]
        self.table = table = Table(rows)
        self.kinematic = table.only(table.kinematic)
        self.formulas = table.only(~table.kinematic)
        self.top = int(table.orders.max(initial=0))  # The highest order that has a limit.
        # A plan's rates are means over two rows to each side, or three under a limit on snap. So
        # where the limits change at speed, the tighter hold for this long on both sides, in s.
        self.margin = row_period * (max(self.top, 3) - 0.5)
        # A timing is probed for a limit's narrow features more closely than the check will sample
        # it, since what only the check finds slows the whole motion.
        self.least_probes = 0 if table.is_smooth else 2 * LEAST_SAMPLES

        widths = np.array([row.signal.source.width for row in rows], int)
        owners = np.repeat(np.arange(len(rows)), widths)
        self.owners = owners  # Each component's row.
        self.members = np.eye(len(rows))[owners]  # (components, rows): 1 where one is the other's.
        self.is_vector = widths > 1
        self.component_orders = table.orders[owners]
        self.component_limits = table.limits[owners]
        self.is_kinematic = table.kinematic[owners]
        self.is_linear = table.linear_on_path[owners]

    def sets_on(self, track: Track) -> Array:
        """Which set of limits holds on each piece of the whole track."""
        if self.zoning is None:
            return np.zeros(len(track.lengths), int)
        return self.zoning.sets_at(track.edges[:-1] + track.lengths / 2)

    def weights_of(self, sets: Array) -> Array:
        """Those of some sets of limits."""
        return self._weights[sets]

    def row_shares(self, limit_share: Array) -> Array:
        """From each place's share of the limits, each row's: (n, rows). A zone keeps its speed."""
        shares = limit_share[:, None].repeat(len(self.table), axis=1)
        if self.zoning:
            shares[:, self.table.indices.get(TOOL_SPEED, [])] = 1
        return shares

    def weighed(self, components: Array, weights: Array, chosen: Array | slice = _ALL) -> Array:
        """Some or all of the components, in units of the limits that hold at their places."""
        return components * self.by_component(weights)[..., chosen] if self.zoning else components

    def by_row(self, components: Array) -> Array:
        """Along the last axis, the sum of each row's components."""
        if not self.is_vector.any():
            return components
        sums = components.reshape(-1, len(self.members)) @ self.members
        return sums.reshape(*components.shape[:-1], len(self.table))

    def by_component(self, rows: Array) -> Array:
        """Along the last axis, each row's value for each of its components."""
        return rows[..., self.owners] if self.is_vector.any() else rows

    def lengths(self, components: Array) -> Array:
        """The length of each row's vector."""
        return np.sqrt(self.by_row(components**2))

    def derivatives(self, q: Array) -> Array:
        """Of the kinematic components' signals, from the first on: (order, n, components).

        They are derivatives by whatever the parts q are by, be it time or distance.
        """
        columns = [np.empty((len(q) - 1, q.shape[1], 0))]
        for source, rows in groupby(self.kinematic, key=lambda row: row.signal.source):
            places = [row.signal.place for row in rows]
            by_row = np.moveaxis(source.parts(q)[1:, places], 1, 2)
            columns.append(by_row.reshape(*by_row.shape[:2], -1))
        return np.concatenate(columns, axis=2) / self.component_limits[self.is_kinematic]

    def formula_values(self, q: Array, weights: Array) -> Array:
        """The formulas' components, (n, components). The rates that q lacks are zero."""
        state = np.zeros((self.top + 1, *q.shape[1:]))
        state[: len(q)] = q[: self.top + 1]
        return self.weighed(self.formulas.shares(state), weights, ~self.is_kinematic)

    def formulas_at_rest(self, positions: Array, weights: Array) -> Array:
        """The same with the arm standing still. If that is too much already, no timing helps."""
        return self._standing(self.formula_values(positions[None], weights), positions, weights)

    def _standing(self, rest: Array, positions: Array, weights: Array) -> Array:
        """The formulas' components at rest, once they are known to keep their limits."""
        shares = np.sqrt(self._formula_dot(rest, rest))
        if shares.max() >= 1:
            i, formula = np.unravel_index(shares.argmax(), shares.shape)
            row = self.formulas[formula]
            if self.zoning:
                row = row._replace(limit=row.limit / weights[i, ~self.table.kinematic][formula])
            raise _cannot_stand(row, shares.max(), positions[i])
        return rest

    def steps(self, before: Array, after: Array) -> Array:
        """How the signals of the highest order step, one order lower: (n, components).

        It is zero for the other components, and is only known of those that are linear.
        """
        is_top = self.table.orders == self.top
        lower = Table(row._replace(order=row.order - 1) for row in self.table.only(is_top))
        steps = np.zeros((before.shape[1], len(self.component_orders)))
        steps[:, self.component_orders == self.top] = lower.shares(after) - lower.shares(before)
        return steps

    def shares(self, q: Array, weights: Array) -> Array:
        """From the joints' parts in time, the share of each limit that is used: (n, rows)."""
        return self.lengths(self._components(q, weights))

    def _components(self, q: Array, weights: Array) -> Array:
        orders = self.component_orders[self.is_kinematic]
        components = self.derivatives(q)[orders - 1, :, np.arange(len(orders))].T
        components = self.weighed(components, weights, self.is_kinematic)
        if len(self.formulas):
            components = np.hstack([components, self.formula_values(q, weights)])
        return components

    def slowdowns(self, q: Array, weights: Array) -> Array:
        """How many times slower the motion has to be to keep each limit: (n, rows).

        That is exact for the kinematic rows and for such formulas as torque, and else a guess.
        """
        return self.shares_of_room(q, weights) ** (1 / self.table.orders)

    def shares_of_room(self, q: Array, weights: Array) -> Array:
        """The share that the motion uses of what standing still leaves of each limit."""
        components = self._components(q, weights)
        shares = self.lengths(components)
        if len(self.formulas):
            rest = self.formulas_at_rest(q[0], weights)
            added = components[:, ~self.is_kinematic] - rest
            # The share s solves ‖rest + added / s‖ = 1.
            a, b = self._formula_dot(added, added), self._formula_dot(rest, added)
            room = 1 - self._formula_dot(rest, rest)
            shares[:, ~self.table.kinematic] = (b + np.sqrt(b**2 + a * room)) / room
        return shares

    def sensitivities(self, q: Array, weights: Array) -> Array:
        """What a track asks of the limits, from its parts by distance: (top, n, components).

        For a component of order k, item 0 is what a unit of the k-th rate of distance adds to it,
        and item k − 1 what a steady unit speed does. A formula's are shares of the room at rest.
        """
        kinematic = self.weighed(self.derivatives(q), weights, self.is_kinematic)
        if not len(self.formulas):
            return kinematic
        # At rest; starting with a unit of each order's rate; and at a steady unit speed.
        states = np.zeros((len(q), self.top + 2, *q.shape[1:]))
        states[0] = q[0]
        for k in range(1, self.top + 1):
            states[k, k] = q[1]
        states[:, -1] = q
        of_states = np.tile(weights, (self.top + 2, 1))
        values = self.formula_values(states.reshape(len(q), -1, q.shape[2]), of_states)
        values = values.reshape(self.top + 2, q.shape[1], -1)
        rest = self._standing(values[0], q[0], weights)
        orders = self.component_orders[~self.is_kinematic]
        components = np.arange(len(orders))
        added = np.zeros((self.top, *rest.shape))
        added[0] = values[orders, :, components].T - rest
        added[orders - 1, :, components] = (values[-1] - rest).T
        room = (1 - np.sqrt(self._formula_dot(rest, rest))) @ self._formula_members.T
        return np.concatenate([kinematic, added / room], axis=2)

    @property
    def _formula_members(self) -> Array:
        return self.members[np.ix_(~self.is_kinematic, ~self.table.kinematic)]

    def _formula_dot(self, a: Array, b: Array) -> Array:
        """From two sets of the formulas' components, the dot product of each formula's vectors."""
        return (a * b) @ self._formula_members


def _rank(row: Quantity) -> tuple[bool, bool, bool]:
    source = row.signal.source
    return not source.linear_on_path, not source.kinematic, row.signal.coordinate is None


def _cannot_stand(row: Quantity, share: float, position: Array) -> StandstillError:
    value, limit = (f"{x:.4g} {row.unit}".rstrip() for x in (share * row.limit, row.limit))
    return StandstillError(
        f"{row.label} is {value}, against a limit of {limit}, with the arm at rest where the path "
        f"passes {where(position)}. No timing mends that."
    )
