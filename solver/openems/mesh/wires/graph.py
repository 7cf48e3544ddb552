"""A conductor on the grid: its branches' staircases, joined into one graph of nodes and edges."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from .....geometries.ndarrays import BoolArray, FloatArray, IntArray
from ....wire_paths import Conductor, EndKind, WirePath
from ..model import Grid
from .staircase import Staircase

# A branch may bring forward a step from among its first so many, to leave a junction by an edge of its own.
_STEPS_AHEAD = 4


@dataclass(frozen=True, eq=False)
class WireGraph:
    """A node has six edges, so branches that are many or part at a sharp angle share their first nodes and edges.

    So a node may have several *visits* and an edge several *steps*. Both are counted through the staircases in order.
    """

    conductor: Conductor
    staircases: tuple[Staircase, ...]

    @classmethod
    def of(cls, conductor: Conductor, grid: Grid) -> "WireGraph":
        staircases = [Staircase.along(branch, grid) for branch in conductor.branches]
        for number, early in _early_steps(conductor, staircases).items():
            staircases[number] = Staircase.along(conductor.branches[number], grid, early)
        for ends in conductor.meetings():
            for (one, one_side), (other, side) in combinations(ends, 2):
                guide = staircases[one].seen_from(one_side)
                staircases[other] = _following(staircases[other].seen_from(side), guide).seen_from(side)
        return cls(conductor, tuple(staircases))

    def branches(self) -> Iterator[tuple[WirePath, Staircase]]:
        return zip(self.conductor.branches, self.staircases, strict=True)

    @cached_property
    def _nodes(self) -> tuple[IntArray, IntArray]:
        return _distinct([stairs.nodes for stairs in self.staircases])

    @cached_property
    def _edges(self) -> tuple[IntArray, IntArray]:
        return _distinct([stairs.edges for stairs in self.staircases])

    @property
    def nodes(self) -> IntArray:
        return self._nodes[0]

    @property
    def visits(self) -> IntArray:
        """The number of each visit's node."""
        return self._nodes[1]

    @property
    def edges(self) -> IntArray:
        return self._edges[0]

    @property
    def steps(self) -> IntArray:
        """The number of each step's edge."""
        return self._edges[1]

    @cached_property
    def signs(self) -> IntArray:
        """+1 where a step runs the way its edge points."""
        return np.concatenate([stairs.signs for stairs in self.staircases])

    @cached_property
    def lengths(self) -> FloatArray:
        """The length of true wire for which each step stands."""
        return np.concatenate([np.diff(stairs.arcs) for stairs in self.staircases])

    @cached_property
    def _firsts(self) -> IntArray:
        return np.cumsum([0, *(len(stairs.nodes) for stairs in self.staircases)])

    def visits_of(self, branch: int) -> slice:
        return slice(self._firsts[branch], self._firsts[branch + 1])

    def steps_of(self, branch: int) -> slice:
        return slice(self._firsts[branch] - branch, self._firsts[branch + 1] - branch - 1)

    def marked(self, kind: EndKind) -> BoolArray:
        """Return which nodes are at an end of this kind."""
        marks = np.zeros(len(self.nodes), dtype=np.bool_)
        for number, branch in enumerate(self.conductor.branches):
            marks[self.visits[self.visits_of(number)][branch.sides(kind)]] = True
        return marks

    @cached_property
    def differences(self) -> sparse.csr_array:
        """The matrix that takes values on the nodes to their rise along each step."""
        starts = np.delete(np.arange(len(self.visits)), self._firsts[1:] - 1)
        at_visits = sparse.eye_array(len(self.nodes), format="csr")[self.visits]
        return sparse.csr_array(at_visits[starts + 1] - at_visits[starts])

    @cached_property
    def gathering(self) -> sparse.csr_array:
        """The matrix that adds values on the steps to their edges."""
        return sparse.csr_array(sparse.eye_array(len(self.edges), format="csr")[self.steps].T)

    @cached_property
    def unshared(self) -> BoolArray:
        """Which steps have their edge to themselves."""
        return np.asarray(np.bincount(self.steps)[self.steps] == 1)

    def steps_from(self, branch: int, side: int) -> FloatArray:
        """Return how far each edge's middle lies from the end of a branch, in edges. Shared ones do not count."""
        lengths, touching = self.gathering @ np.where(self.unshared, 1.0, 1e-3), self.gathering @ abs(self.differences)
        first, second = touching.nonzero()[1].reshape(-1, 2).T
        links = sparse.csr_array((lengths, (first.astype(np.int32), second.astype(np.int32))), (len(self.nodes),) * 2)
        distances = dijkstra(links, directed=False, indices=self.visits[self.visits_of(branch)][side])
        return np.asarray((distances[first] + distances[second]) / 2)

    def cell(self, grid: Grid) -> float:
        """Return the usual length of an edge."""
        return float(np.median(np.abs(self.differences @ grid.coordinates(self.nodes)).sum(axis=1)))

    def lost_branch(self) -> FloatArray | None:
        """Return the start of a branch that has no edge of its own, if there is one."""
        for branch, stairs in self.branches():
            least = 3 if len(branch.sides("tip")) == 2 else 2
            if len(stairs.nodes) < least:
                return np.asarray(branch.path.points[0])
        for number, branch in enumerate(self.conductor.branches):
            if not self.unshared[self.steps_of(number)].any():
                return np.asarray(branch.path.points[0])
        return None

    def short_circuit(self) -> IntArray | None:
        """Return a node at which the staircases touch, other than on their way from a junction, if there is one."""
        everything, together = np.arange(len(self.visits)), [np.zeros((2, 0), dtype=np.int64)]
        for ends in self.conductor.meetings():
            routes = [everything[self.visits_of(number)][:: 1 + 2 * side] for number, side in ends]
            for one, other in combinations(routes, 2):
                pairs = np.array([one[: len(other)], other[: len(one)]])
                together.append(pairs[:, np.logical_and.accumulate(np.equal(*self.visits[pairs]))])
        first, second = np.hstack(together)
        links = sparse.coo_array((np.ones(len(first)), (first, second)), (len(everything),) * 2)
        groups = connected_components(links, directed=False)[1]
        counts = np.bincount(self.visits[np.unique(groups, return_index=True)[1]])
        return self.nodes[counts.argmax()] if counts.max() > 1 else None


def _distinct(parts: list[IntArray]) -> tuple[IntArray, IntArray]:
    rows, numbers = np.unique(np.concatenate(parts), axis=0, return_inverse=True)
    return rows, numbers.ravel()


def _early_steps(conductor: Conductor, staircases: Sequence[Staircase]) -> dict[int, dict[int, int]]:
    """Return, by branch and side, the axis of a free edge by which to leave a junction instead of a contested one."""
    early: dict[int, dict[int, int]] = defaultdict(dict)
    for ends in conductor.meetings():
        ways = {
            (number, side): list(map(tuple, np.diff(staircases[number].seen_from(side).nodes, axis=0).tolist()))
            for number, side in ends
            if conductor.branches[number].ends[side].kind == "junction" and len(staircases[number].nodes) > 1
        }
        taken = Counter(steps[0] for steps in ways.values())
        for (number, side), steps in ways.items():
            free = [step for step in steps[: min(_STEPS_AHEAD, len(steps) - 1)] if step not in taken]
            if taken[steps[0]] > 1 and free:
                early[number][side], taken[free[0]] = int(np.abs(free[0]).argmax()), 1
    return early


def _following(stairs: Staircase, guide: Staircase) -> Staircase:
    """Return `stairs` on the nodes of `guide` from their common start to where they last touch, within half of each."""
    theirs = {tuple(node): index for index, node in enumerate(guide.nodes[: len(guide.nodes) // 2].tolist())}
    ours = map(tuple, stairs.nodes[: len(stairs.nodes) // 2].tolist())
    own, other = max(((index, theirs[node]) for index, node in enumerate(ours) if node in theirs), default=(0, 0))
    if not own or not other:
        return stairs
    arcs = np.interp(np.linspace(0, own, other + 1), np.arange(own + 1), stairs.arcs[: own + 1])
    return Staircase(
        np.vstack([guide.nodes[: other + 1], stairs.nodes[own + 1 :]]), np.append(arcs, stairs.arcs[own + 1 :])
    )
