"""Simulated proxies and disks around the plug-in's own state file, choice, hedges and messages.

A disk does one request at a time, in the order of arrival, in 0.25 to 1.75 times its mean. It
finishes a read that is no longer wanted. Requests arrive at random, whatever the answers do.
"""
import bisect
import heapq
import itertools
import random
import resource
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "deploy" / "swift"))
from bacos_routing import choice, hedging, meter, peers, state  # noqa: E402

SERVERS = 3
WRITE_IN_READS = 1.75
NETWORK_S = 0.0002


@dataclass(frozen=True)
class Case:
    disks: int = 9
    iops: float = 20
    busy: float = 0.73
    writes: float = 0.0
    zipf: float = 0.0
    slowdown: float = 1.0  # of disk 0, from slow_from_s on
    slow_from_s: float = 0.0
    slow_until_s: float = float("inf")
    cache_hits: float = 0.0
    proxies: int = 1
    workers: int = 4
    live: bool = True
    peers: bool = True
    hedge_budget: float = hedging.DEFAULT_BUDGET
    requests: int = 20_000
    warm_up: float = 0.1  # the share of the requests that is not counted
    objects: int = 3000
    seed: int = 1

    @property
    def rate(self):
        work = (1 - self.writes) * (1 - self.cache_hits) + self.writes * SERVERS * WRITE_IN_READS
        return self.busy * self.disks * self.iops / work


@dataclass
class Result:
    seconds: list = field(default_factory=list)
    hedges: int = 0
    first_choices: list = field(default_factory=list)  # when, and which disk

    def percentile_ms(self, percent):
        return 1000 * sorted(self.seconds)[int(percent / 100 * (len(self.seconds) - 1))]

    def share(self, disk, start_s, end_s):
        chosen = [one for at, one in self.first_choices if start_s <= at < end_s]
        return chosen.count(disk) / len(chosen)


@dataclass
class Read:
    began: float
    counted: bool
    spares: list
    done: bool = False
    is_overdue: bool = False


class Worker:
    def __init__(self, folder, case):
        self.meter = meter.Meter(state.State(folder))
        self.budget = hedging.HedgeBudget(case.hedge_budget)


class Simulation:
    def __init__(self, case, folder):
        self.case, self.result = case, Result()
        self.now, self.events, self.order = 0.0, [], itertools.count()
        # Separate, so that every way of routing meets the same requests.
        self.arrivals, self.chance = random.Random(case.seed), random.Random(-case.seed)
        random.seed(case.seed)
        self.free_at = [0.0] * case.disks
        per_server = case.disks // SERVERS
        nodes = [dict(id=disk, ip=f"127.0.0.{1 + disk // per_server}", port=6200,
                      device=f"d{disk}", index=disk // per_server) for disk in range(case.disks)]
        self.objects = [(self.arrivals.random(), [
            nodes[server * per_server + self.arrivals.randrange(per_server)]
            for server in range(SERVERS)]) for _ in range(case.objects)]
        self.popularity = list(itertools.accumulate(
            rank ** -case.zipf for rank in range(1, case.objects + 1)))
        self.proxies = []
        for proxy in range(case.proxies if case.live else 0):
            (folder / str(proxy)).mkdir()
            workers = [Worker(str(folder / str(proxy)), case) for _ in range(case.workers)]
            for node in nodes:
                workers[0].meter.state.row_of((node["ip"], node["port"], node["device"]), "object")
            for worker in workers:  # one index for all, or 640 workers would spend their time here
                worker.meter.state.rows = workers[0].meter.state.rows
            self.proxies.append(workers)
        self.left = case.requests
        self.at(0.0, self.arrive)
        if case.live and case.peers and case.proxies > 1:
            self.exchanges = [peers.Exchange(workers[0].meter) for workers in self.proxies]
            for proxy in range(case.proxies):
                self.at(self.chance.random() * peers.INTERVAL_S, self.exchange, proxy)

    def at(self, when, action, *arguments):
        heapq.heappush(self.events, (when, next(self.order), action, arguments))

    def run(self):
        while self.events:
            self.now, _, action, arguments = heapq.heappop(self.events)
            action(*arguments)
        return self.result

    def exchange(self, proxy):
        self.exchanges[proxy].apply(self.now)
        if message := self.exchanges[proxy].message(self.now):
            self.at(self.now + NETWORK_S, self.deliver, proxy, message)
        if self.left:
            self.at(self.now + peers.INTERVAL_S, self.exchange, proxy)

    def deliver(self, sender, message):
        for proxy, exchange in enumerate(self.exchanges):
            if proxy != sender:
                exchange.hear(sender, message, self.now)

    def arrive(self):
        case, draw = self.case, self.arrivals.random
        self.left -= 1
        if self.left:
            self.at(self.now + self.arrivals.expovariate(case.rate), self.arrive)
        name, nodes = self.objects[bisect.bisect(self.popularity, draw() * self.popularity[-1])]
        worker = self.chance.choice(self.chance.choice(self.proxies)) if case.live else None
        if draw() < case.writes:
            for node in nodes:
                self.ask(worker, node, None)
            return
        nodes = self.chance.sample(nodes, len(nodes))
        read = Read(self.now, self.left < (1 - case.warm_up) * case.requests, nodes)
        if worker:
            wait_s = choice.order_replicas(worker.meter, nodes, "object", self.now, name)
            self.at(self.now + hedging.overdue_after_s(wait_s), self.look, worker, read, 1)
        self.result.first_choices.append((self.now, nodes[0]["id"]))
        self.ask(worker, nodes.pop(0), read)

    def look(self, worker, read, looks):
        if read.done:
            return
        read.is_overdue, waited_s = True, self.now - read.began
        if node := worker.budget.spend(worker.meter, read.spares, "object", self.now, waited_s):
            self.result.hedges += 1
            self.ask(worker, node, read)
        elif looks < hedging.MOST_LOOKS:
            self.at(self.now + hedging.next_look_after_s(waited_s), self.look, worker, read,
                    looks + 1)

    def ask(self, worker, node, read):
        case, disk = self.case, node["id"]
        work_s = self.chance.uniform(0.25, 1.75) / case.iops * (1 if read else WRITE_IN_READS)
        if disk == 0 and case.slow_from_s <= self.now < case.slow_until_s:
            work_s *= case.slowdown
        if read and self.chance.random() < case.cache_hits:
            work_s = 0.0
        self.free_at[disk] = max(self.free_at[disk], self.now + NETWORK_S) + work_s
        row = ahead = None
        if worker:
            row = choice.row_of(worker.meter, node)
            ahead = worker.meter.begin(row, self.now)
            if not read:
                worker.meter.add_load(row, meter.WRITE_LOAD - meter.READ_LOAD)
        self.at(self.free_at[disk] + NETWORK_S, self.answer, worker, row, ahead, self.now, read)

    def answer(self, worker, row, ahead, asked_at, read):
        if worker:
            worker.meter.end(row, meter.READ_LOAD if read else meter.WRITE_LOAD, self.now)
            if read:
                worker.meter.served(row, self.now - asked_at, ahead, self.now)
        if read and not read.done:
            read.done = True
            if worker and not read.is_overdue:
                worker.budget.earn()
            if read.counted:
                self.result.seconds.append(self.now - read.began)


def simulate(case):
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    with tempfile.TemporaryDirectory() as folder:
        return Simulation(case, Path(folder)).run()
