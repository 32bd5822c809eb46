"""Each rule in which Sojourn differs from Ciw, as a change to Ciw's node. docs/simulation.md lists them."""

import math
from typing import Any

from benchmarks.ciw_agreement.replay import FedNode


class OneTeam(FedNode):
    """Those who are busy as the shift changes count toward the new shift. Ciw brings a whole new team beside them."""

    def add_new_servers(self, count: int) -> None:
        super().add_new_servers(max(count - len(self.servers), 0))

    def detatch_server(self, server: Any, customer: Any) -> None:
        server.offduty = len(self.servers) > self.c
        super().detatch_server(server, customer)


class BlockedOffDuty(FedNode):
    """Ciw hangs if a customer is blocked while a shift has no servers, because it ends that service again and again."""

    def block_individual(self, customer: Any, following: Any) -> None:
        if customer.server:
            customer.server.next_end_service_date = math.inf
        super().block_individual(customer, following)


class RoomFollowsServers(FedNode):
    """With a `waiting_room`, the capacity changes with the shift. Ciw's is fixed."""

    @property
    def node_capacity(self) -> float:
        if "waiting_room" not in self.station:
            return self._fixed_capacity
        return float(max(self.c, len(self.servers)) + self.station["waiting_room"])

    @node_capacity.setter
    def node_capacity(self, capacity: float) -> None:
        self._fixed_capacity = capacity

    def change_shift(self) -> None:
        super().change_shift()
        for _ in range(self.len_blocked_queue):
            self.release_blocked_individual()


class KeepsItsPlace(FedNode):
    """A customer who returns at once to a full station has its own place there. In Ciw it blocks itself."""

    def block_individual(self, customer: Any, following: Any) -> None:
        if following is self:
            self.release(customer, following)
        else:
            super().block_individual(customer, following)


class Drops(FedNode):
    """A full station that does not block loses whoever comes. Ciw loses only those from outside."""

    def block_individual(self, customer: Any, following: Any) -> None:
        if following.station["when_full"] == "drop":
            self.release(customer, following)
        else:
            super().block_individual(customer, following)

    def accept(self, customer: Any, completed: bool = False) -> None:
        if self.station.get("when_full") == "drop" and self.number_of_individuals >= self.node_capacity:
            self.write_baulking_or_rejection_record(customer, "rejection")
            self.simulation.nodes[-1].accept(customer, completed=False)
        else:
            super().accept(customer, completed)


class DeparturesFirst(FedNode):
    """All who leave at one instant do so before any of them arrives, and then the earliest request arrives first.

    Ciw completes each move before it unblocks the next customer.
    """

    def have_event(self) -> None:
        moves: list[tuple[Any, DeparturesFirst]] = []
        self.simulation.moves = moves
        super().have_event()
        self.simulation.moves = None
        for customer, node in sorted(moves, key=lambda move: move[0].id_number):
            node.promise(-1)
            node.accept(customer)

    def accept(self, customer: Any, completed: bool = False) -> None:
        if getattr(self.simulation, "moves", None) is None:
            super().accept(customer, completed)
        else:
            self.promise(+1)
            self.simulation.moves.append((customer, self))

    def promise(self, places: int) -> None:
        self.number_of_individuals += places * (self.station.get("when_full") == "block")


class PatienceEndsAtStart(FedNode):
    """An interrupted customer stays. In Ciw it can still give up, even at a time that has passed."""

    def preempt(self, victim: Any, customer: Any) -> None:
        victim.reneging_date = math.inf
        super().preempt(victim, customer)


class Victims(FedNode):
    """The last in line order is interrupted, but never one who is blocked, nor while a server is overstaying its shift.

    Ciw interrupts the last to have started among the lowest priority, whatever its state.
    """

    def decide_preempt(self, customer: Any) -> None:
        if self.priority_preempt and len(self.servers) == self.c:
            serving = [each for each in self.all_individuals if each.server and not each.is_blocked]
            if serving and customer.priority_class < serving[-1].priority_class:
                self.preempt(serving[-1], customer)

    def begin_service_if_possible_release(self, customer: Any, server: Any) -> None:
        super().begin_service_if_possible_release(customer, server)
        self._catch_up()

    def begin_service_if_possible_change_shift(self) -> None:
        super().begin_service_if_possible_change_shift()
        self._catch_up()

    def _catch_up(self) -> None:
        for _ in range(self.c if self.priority_preempt else 0):
            if customer := self.choose_next_customer():
                self.decide_preempt(customer)


CONVENTIONS: list[type[FedNode]] = [
    DeparturesFirst,
    Drops,
    KeepsItsPlace,
    RoomFollowsServers,
    OneTeam,
    BlockedOffDuty,
    PatienceEndsAtStart,
    Victims,
]
SojournNode: type[FedNode] = type("SojournNode", tuple(CONVENTIONS), {})
