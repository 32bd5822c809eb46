"""A slow simulator in exact fractions, written from the API's definitions. It shares no code with the product.

It replays traces through stations in a row, looking at every customer at every instant.
"""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count


def exact(number):
    return Fraction(str(number))


@dataclass(eq=False)
class Visit:
    request: int
    kind: int
    arrival: Fraction
    work: Fraction
    deadline: Fraction | None
    number: int
    turn: int
    start: Fraction | None = None
    end: Fraction | None = None
    slice_end: Fraction | None = None
    blocked_turn: int | None = None
    waited: Fraction = Fraction(0)
    tag: Fraction = Fraction(0)
    outcome: str = "served"


@dataclass
class Line:
    fields: dict
    classes: list
    waiting: list = field(default_factory=list)
    serving: list = field(default_factory=list)
    blocked: list = field(default_factory=list)
    promised: int = 0
    last_class: int = -1
    on_paper: dict = field(default_factory=dict)

    @property
    def discipline(self):
        return self.fields.get("discipline", "fcfs")

    def on_duty(self, now):
        if shifts := self.fields.get("shifts"):
            return shifts["servers"][int(now / exact(shifts["interval_length"])) % len(shifts["servers"])]
        return self.fields.get("servers", 1)

    def held(self):
        return len(self.serving) + len(self.blocked)

    def has_room(self, now):
        room = self.fields.get("capacity", 10**9)
        if "waiting_room" in self.fields:
            held = {"processor_sharing": 0, "gps": min(self.held(), 1)}.get(self.discipline, self.held())
            room = max(self.on_duty(now), held) + self.fields["waiting_room"]
        return len(self.waiting) + self.held() + self.promised < room

    def weight(self, visit):
        return exact(self.classes[visit.kind]["weight"])

    def speed(self, visit, now):
        factors = self.fields.get("speed_by_load", [1])
        speed = exact(self.fields.get("speed", 1)) * exact(factors[min(len(self.serving), len(factors)) - 1])
        if self.discipline == "processor_sharing":
            return speed * min(1, Fraction(self.on_duty(now), len(self.serving)))
        if self.discipline == "gps":
            return speed * self.weight(visit) / sum(map(self.weight, self.serving))
        return speed

    def rank(self, visit):
        first = {
            "lcfs": -visit.number,
            "sjf": visit.work,
            "srpt": visit.work,
            "priority": self.classes[visit.kind]["priority"],
            "round_robin": visit.turn,
            "class_round_robin": (visit.kind - self.last_class - 1) % len(self.classes),
            "fair_queueing": visit.tag,
        }
        return first.get(self.discipline.removesuffix("_preemptive"), 0), visit.number

    def may_start(self, visit, now):
        match self.discipline:
            case "infinite_server" | "processor_sharing":
                return self.on_duty(now) > 0
            case "gps":
                return self.on_duty(now) > 0 and all(each.kind != visit.kind for each in self.serving + self.blocked)
            case "time_division" if int(now / exact(self.fields["quantum"])) % len(self.classes) != visit.kind:
                return False
        return self.held() < self.on_duty(now)

    def must_stop(self, visit, now):
        if visit.work == 0:
            return False
        match self.discipline:
            case "time_division":
                return int(now / exact(self.fields["quantum"])) % len(self.classes) != visit.kind
            case "processor_sharing":
                return self.on_duty(now) == 0
            case "srpt" | "lcfs_preemptive" | "priority_preemptive" if self.held() == self.on_duty(now):
                is_last = visit is max(self.serving, key=self.rank)
                return is_last and any(self.rank(each) < self.rank(visit) for each in self.waiting)
        return False

    def settle(self, now):
        while True:
            if stopped := [each for each in self.serving if self.must_stop(each, now)]:
                self.serving.remove(stopped[0])
                self.waiting.append(stopped[0])
            elif ready := [each for each in self.waiting if self.may_start(each, now)]:
                visit = min(ready, key=self.rank)
                self.waiting.remove(visit)
                self.serving.append(visit)
                visit.start, visit.deadline = now if visit.start is None else visit.start, None
                visit.slice_end = now + exact(self.fields["quantum"]) if self.discipline == "round_robin" else None
                self.last_class = visit.kind
            else:
                break
        if not (self.waiting or self.held() or self.promised):
            self.on_paper.clear()

    def tag(self, visit):
        """On paper, each class's backlog is kept as the virtual time that it still needs."""
        virtual = self.on_paper.get("virtual", 0)
        self.on_paper[visit.kind] = max(self.on_paper.get(visit.kind, 0), virtual) + visit.work / self.weight(visit)
        visit.tag = self.on_paper[visit.kind]

    def work_for(self, span, now):
        done = 0
        for visit in self.serving:
            visit.work -= span * self.speed(visit, now)
            done += span * self.speed(visit, now)
        for visit in self.waiting + self.blocked:
            visit.waited += span
        virtual = self.on_paper.get("virtual", 0)
        while done and (ends := {k: tag for k, tag in self.on_paper.items() if k != "virtual" and tag > virtual}):
            weight = sum(exact(self.classes[kind]["weight"]) for kind in ends)
            step = min(min(ends.values()) - virtual, done / weight)
            virtual, done = virtual + step, done - step * weight
        self.on_paper["virtual"] = virtual

    def moments(self, now):
        yield from (now + each.work / self.speed(each, now) for each in self.serving)
        yield from (each.slice_end for each in self.serving if each.slice_end is not None)
        yield from (each.deadline for each in self.waiting if each.deadline is not None)
        lengths = [self.fields["shifts"]["interval_length"]] if "shifts" in self.fields else []
        for length in lengths + [self.fields.get("quantum")] * (self.discipline == "time_division"):
            yield (now // exact(length) + 1) * exact(length)


class Replay:
    """`visits` holds every visit in order of arrival, with its station's number."""

    def __init__(self, network):
        self.stations, self.classes = network["stations"], network["classes"]
        self.lines = [Line(station, self.classes) for station in self.stations]
        self.visits, self.moving, self.turns, self.now = [], [], count(), Fraction(0)
        self.works = {
            (kind, place): iter(each["service"][station["name"]]["values"])
            for kind, each in enumerate(self.classes)
            for place, station in enumerate(self.stations)
        }
        coming = sorted((exact(t), kind) for kind, each in enumerate(self.classes) for t in each["arrivals"]["times"])
        self.coming = [(time, request, kind) for request, (time, kind) in enumerate(coming)]
        while self.coming or any(line.waiting or line.held() for line in self.lines):
            moments = [moment for line in self.lines for moment in line.moments(self.now)]
            following = min(moments + [time for time, _, _ in self.coming[:1]])
            for line in self.lines:
                line.work_for(following - self.now, self.now)
            self.now = following
            while self.step():
                pass

    def step(self):
        """Does the first thing that is due, by the rule for ties."""
        for place, line in enumerate(self.lines):
            line.settle(self.now)
            upstream = self.lines[place - 1].blocked if place else []
            for visit in sorted(upstream, key=lambda each: each.blocked_turn or 0):
                if visit.blocked_turn is not None and line.has_room(self.now):
                    visit.blocked_turn, line.promised = None, line.promised + 1
        due = [(4, request, self.arrive, 0, request, kind) for time, request, kind in self.coming if time == self.now]
        due += [(3, request, self.arrive, place, request, kind) for place, request, kind in self.moving]
        for place, line in enumerate(self.lines):
            first = min(line.serving, key=lambda each: (each.work > 0, each.number), default=None)
            due += [(0, first.request, self.complete, place, first)] if first and first.work == 0 else []
            due += [(1, v.request, self.leave, place, v, line.blocked) for v in line.blocked if v.blocked_turn is None]
            due += [(2, v.request, self.abandon, place, v) for v in line.waiting if v.deadline == self.now]
            due += [(5, v.number, self.end_slice, line, v) for v in line.serving if v.slice_end == self.now]
        if due:
            _, _, action, *arguments = min(due, key=lambda each: each[:2])
            action(*arguments)
        return bool(due)

    def blocks(self, place):
        fields = self.stations[place] if 0 < place < len(self.stations) else {}
        return fields.get("when_full") == "block" and ("capacity" in fields or "waiting_room" in fields)

    def arrive(self, place, request, kind):
        self.coming = [each for each in self.coming if each[1] != request]
        self.moving = [each for each in self.moving if each[1] != request]
        line, patience = self.lines[place], self.stations[place].get("patience")
        deadline = self.now + exact(patience["value"]) if patience else None
        work = exact(next(self.works[kind, place]))
        visit = Visit(request, kind, self.now, work, deadline, len(self.visits), next(self.turns))
        self.visits.append((place, visit))
        if self.blocks(place):
            line.promised -= 1
        elif not line.has_room(self.now):
            visit.outcome, visit.end = "lost", self.now
            return
        line.tag(visit)
        line.waiting.append(visit)

    def complete(self, place, visit):
        line = self.lines[place]
        if self.blocks(place + 1):
            if not self.lines[place + 1].has_room(self.now):
                line.serving.remove(visit)
                line.blocked.append(visit)
                visit.blocked_turn = next(self.turns)
                return
            self.lines[place + 1].promised += 1
        self.leave(place, visit, line.serving)

    def leave(self, place, visit, group):
        group.remove(visit)
        visit.end = self.now
        if place + 1 < len(self.lines):
            self.moving.append((place + 1, visit.request, visit.kind))

    def abandon(self, place, visit):
        self.lines[place].waiting.remove(visit)
        visit.outcome, visit.end = "abandoned", self.now

    def end_slice(self, line, visit):
        if line.held() > line.on_duty(self.now):
            visit.slice_end += exact(line.fields["quantum"])
        else:
            line.serving.remove(visit)
            line.waiting.append(visit)
            visit.turn = next(self.turns)
