"""A wire to a flawed board, in simulated time, so that every check of it repeats exactly."""

import random
from collections import deque
from types import SimpleNamespace

from flatsat_core.link.transports.wire import Arrival, Wire
from tests.hil.boards.check.flawed_board import FlawedBoard

LATENCY_S = 0.002
POLL_S = 0.01
STALL_CHANCE, LONGEST_STALL_S = 0.1, 0.5


class SimulatedWire(Wire):
    """With a seed, the checker, the board and the wire are each held up as on a busy computer."""

    transport = "in-process"

    def __init__(self, flaw, seed=None, stream=True):
        super().__init__("simulated")
        self.stream, self.problem = stream, ""
        self._random = None if seed is None else random.Random(f"{flaw} {seed}")
        self.now_s = self._board_s = self._polled_s = self._delivered_s = 100.0
        self._outward, self._inward = deque(), deque()
        clock = SimpleNamespace(monotonic=lambda: self._board_s, sleep=self._hold_board)
        self.board = FlawedBoard(SimpleNamespace(stream=stream, send=self._answer), flaw, clock)

    def wall(self):
        self.now_s += 1e-6
        return self.now_s

    def send(self, data):
        self.now_s += self._stall_s()
        self._outward.append(Arrival(self.now_s + LATENCY_S, data))

    def receive(self, wait_s=0.0):
        end_s = self.now_s + wait_s
        self._run_board(lambda: min(end_s, self._inward[0].wall_s) if self._inward else end_s)
        if self._inward:
            end_s = min(end_s, self._inward[0].wall_s)
        self.now_s = max(self.now_s, end_s)
        self._run_board(lambda: self.now_s)
        arrivals = []
        while self._inward and self._inward[0].wall_s <= self.now_s:
            arrivals.append(self._inward.popleft())
        self.now_s += self._stall_s()
        return arrivals

    def close(self):
        pass

    def _stall_s(self):
        if self._random and self._random.random() < STALL_CHANCE:
            return LONGEST_STALL_S * self._random.random() ** 2
        return 0.0

    def _hold_board(self, span_s):
        self._board_s += span_s

    def _answer(self, data):
        self._delivered_s = max(self._delivered_s, self._board_s + LATENCY_S + self._stall_s())
        self._inward.append(Arrival(self._delivered_s, data))

    def _run_board(self, until_s):
        while True:
            due_s = self._polled_s + POLL_S
            if self._outward:
                due_s = min(due_s, self._outward[0].wall_s)
            if (due_s := max(due_s, self._board_s)) > until_s():
                return
            self._board_s = self._polled_s = due_s
            writes = []
            while self._outward and self._outward[0].wall_s <= due_s:
                writes.append(self._outward.popleft().data)
            self.board.step(writes)
            self._hold_board(self._stall_s())
