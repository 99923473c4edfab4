"""Min-cost flow in Python's unbounded integers, by successive shortest paths. It makes no rounding error."""

import copy
import heapq
from typing import Self


class IntegerFlow:
    """Keeps a flow that is cheapest for what it has sent so far, and stays so as capacities and costs fall.

    Arc `a` is the residual edge `2 * a`, and its reverse is `2 * a + 1`. An amount of at most `dust` is a rounding
    error in the data: it is not sent, and no edge is used for it.
    """

    def __init__(
        self, supply: list[int], ends: list[tuple[int, int]], capacity: list[int], cost: list[int], dust: int
    ) -> None:
        self._dust = dust
        self._target = [node for tail, head in ends for node in (head, tail)]
        self._leaving: list[list[int]] = [[] for _ in supply]
        for edge in range(len(self._target)):
            self._leaving[self._target[edge ^ 1]].append(edge)
        self._room = [room for most in capacity for room in (most, 0)]
        self._length = [0] * len(self._room)
        self._excess, self._potential = supply, [0] * len(supply)
        self.cost = self.steps = 0
        for arc, unit_cost in enumerate(cost):
            self.set_cost(arc, unit_cost)

    @property
    def flow(self) -> list[int]:
        return self._room[1::2]

    def copy(self) -> Self:
        """Returns an independent copy, whose `steps` count from zero."""
        twin = copy.copy(self)
        twin._room, twin._length = self._room.copy(), self._length.copy()
        twin._excess, twin._potential, twin.steps = self._excess.copy(), self._potential.copy(), 0
        return twin

    def close(self, arc: int) -> None:
        self._send(2 * arc + 1, self._room[2 * arc + 1])
        self._room[2 * arc] = 0

    def set_cost(self, arc: int, cost: int) -> None:
        """Changes an arc's unit cost, which may rise only if the arc is empty."""
        edge = 2 * arc
        self.cost += (cost - self._length[edge]) * self._room[edge + 1]
        self._length[edge], self._length[edge + 1] = cost, -cost
        if cost + self._potential[self._target[edge + 1]] < self._potential[self._target[edge]]:
            self._send(edge, self._room[edge])

    def balance(self) -> bool:
        """Sends what the nodes hold in excess, and says whether that could be done."""
        while path := self._shortest_path():
            first, last = self._target[path[-1] ^ 1], self._target[path[0]]
            amount = min(self._excess[first], -self._excess[last], *(self._room[edge] for edge in path))
            for edge in path:
                self._send(edge, amount)
        return max(map(abs, self._excess)) <= 16 * self._dust  # as `Network.is_feasible` allows

    def _send(self, edge: int, amount: int) -> None:
        self._room[edge] -= amount
        self._room[edge ^ 1] += amount
        self._excess[self._target[edge ^ 1]] -= amount
        self._excess[self._target[edge]] += amount
        self.cost += amount * self._length[edge]

    def _shortest_path(self) -> list[int]:
        """Returns the edges from any excess to the nearest deficit, last first, or none if there is no such path."""
        dust, room, length, target, potential = self._dust, self._room, self._length, self._target, self._potential
        frontier = [(0, node, -1) for node, excess in enumerate(self._excess) if excess > dust]
        reached: dict[int, tuple[int, int]] = {}
        while frontier:
            distance, node, via = heapq.heappop(frontier)
            if node in reached:
                continue
            reached[node] = distance, via
            if self._excess[node] < -dust:
                return self._path_to(node, reached)
            level = distance + potential[node]
            self.steps += 2 + len(self._leaving[node])
            for edge in self._leaving[node]:
                if room[edge] > dust and (far := target[edge]) not in reached:
                    heapq.heappush(frontier, (level + length[edge] - potential[far], far, edge))
        return []

    def _path_to(self, end: int, reached: dict[int, tuple[int, int]]) -> list[int]:
        """Returns the path to a node, and moves the potentials so that no reduced cost turns negative."""
        furthest, edge = reached[end]
        for node, (distance, _) in reached.items():
            self._potential[node] += distance - furthest
        path = []
        while edge >= 0:
            path.append(edge)
            edge = reached[self._target[edge ^ 1]][1]
        return path
