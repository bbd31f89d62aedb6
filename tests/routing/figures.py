"""Reads and sets the shared figures as another worker of the same proxy would."""
from time import monotonic

from bacos_routing import meter, state

PATHS = [f"/c/{n}" for n in range(24)]


class Neighbour:
    def __init__(self, proxy):
        proxy.state_dir.mkdir(exist_ok=True)
        self.meter = meter.Meter(state.State(str(proxy.state_dir)))
        self._ports = proxy.storage.ports

    def row(self, disk, kind="object"):
        return self.meter.state.row_of(("127.0.0.1", self._ports[kind], f"d{disk}"), kind)

    def has_seen(self, *service_times_s, kind="object"):
        """Settled figures, which the machine's own speed hardly moves during a test."""
        for disk, service_s in enumerate(service_times_s):
            at, doubles = self.row(disk, kind) // 8, self.meter.state.doubles
            doubles[at + state.SERVICE_S], doubles[at + state.GAIN] = service_s, 1e-6
            doubles[at + state.MOVED_AT] = doubles[at + state.SAMPLED_AT] = monotonic()
        return self

    def asks(self, disk, requests=1):
        for _ in range(requests):
            self.meter.begin(self.row(disk), monotonic())

    def loads(self, kind="object"):
        return [self.meter.load(self.row(disk, kind)) for disk in range(4)]

    def service_s(self, disk):
        return self.meter.state.doubles[self.row(disk) // 8 + state.SERVICE_S]

    def counts(self, counter, width=1, kind="object"):
        places = [self.row(disk, kind) // 4 + counter for disk in range(4)]
        return [sum(self.meter.state.counters[at:at + width]) for at in places]

    def reads(self, kind="object"):
        return self.counts(state.FIRST_BYTE_BUCKETS, state.BUCKETS, kind)
