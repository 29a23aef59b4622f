"""A stock point kept as a clerk would keep it: one demand and one delivery at a time.

It follows the paper's section 3.1 to the letter, and shares nothing with the package's
simulator. The tests replay paths through it, and the SimPy model of the benchmark is built on it.
"""

from collections import deque


class Ledger:
    """Stock on hand, and a first-come queue of backorders for each class."""

    def __init__(self, levels, stock):
        self.levels, self.on_hand = list(levels), stock
        self.queues = [deque() for _ in levels]  # of [first, last, units]: see `demand`
        self.backorders = [0.0] * len(levels)
        self.demanded = 0.0  # by all classes so far: the clock by which t_c is told
        self.supplied = stock

    def demand(self, amounts):
        """Demand that arrives together, evenly mixed. A class is served down to its level."""
        total, left = sum(amounts), 1.0
        served = [0.0] * len(amounts)
        for last in reversed(range(len(amounts))):
            rate, room = sum(amounts[: last + 1]), self.on_hand - self.levels[last]
            if left > 0 and room > 0:
                share = left if rate * left <= room else room / rate
                self.on_hand = max(self.on_hand - share * rate, self.levels[last])
                left -= share
                for i in range(last + 1):
                    served[i] += share
        start, self.demanded = self.demanded, self.demanded + total
        for i, amount in enumerate(amounts):
            if amount > 0 and served[i] < 1:
                self.queues[i].append(
                    [start + served[i] * total, self.demanded, amount * (1 - served[i])]
                )
                self.backorders[i] += amount * (1 - served[i])

    def deliver(self, units, clearing):
        """Receive units, and clear backorders by the "threshold" or the "priority" rule."""
        self.on_hand += units
        self.supplied += units
        if clearing == "priority":
            for i, level in enumerate(self.levels):
                self._clear(i, self.on_hand - level)
            return
        # Rule 2.1 clears all that arrived before t_c; if t_c is yet to come, that is rule 1.
        t_c = self.supplied - self.levels[-1]
        for i, queue in enumerate(self.queues):
            early = sum(
                units if last <= t_c else units * (t_c - first) / (last - first)
                for first, last, units in queue
                if first < t_c
            )
            self._clear(i, early)
        self._clear(0, self.on_hand)  # rule 2.2; by rule 2.3 class 2 waits

    def _clear(self, i, units):
        queue = self.queues[i]
        while queue and units > 0:
            first, last, waiting = queue[0]
            taken = min(units, waiting)
            if taken < waiting:
                queue[0] = [first + (last - first) * taken / waiting, last, waiting - taken]
            else:
                queue.popleft()
            units, self.on_hand = units - taken, self.on_hand - taken
            self.backorders[i] -= taken
