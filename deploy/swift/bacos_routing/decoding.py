"""What it costs the proxy to read a parity fragment in place of a data fragment."""

from __future__ import annotations

import time
from typing import Any

TRIAL_BYTES = 256 << 10
SIZE_GAIN = 1 / 32
# Or a few huge objects would keep all the small reads away from parity.
MOST_COUNTED_BYTES = 16 << 20


def _decoding_s(driver: Any, fragments: list[bytes]) -> float:
    began = time.perf_counter()
    driver.decode(fragments)
    return time.perf_counter() - began


class DecodingCost:
    """Timed with the policy's own library, for the objects that the worker has read lately."""

    def __init__(self, policy: Any):
        driver, data = policy.pyeclib_driver, policy.ec_ndata
        fragments = driver.encode(bytes(range(256)) * (TRIAL_BYTES // 256))
        plain_s = min(_decoding_s(driver, fragments[:data]) for _ in range(3))
        try:
            rebuilt_s = min(_decoding_s(driver, fragments[1:data + 1]) for _ in range(3))
        except Exception:  # some codes cannot rebuild from just any fragments
            rebuilt_s = min(_decoding_s(driver, fragments[1:]) for _ in range(3))
        self._seconds_per_byte = max(0.0, rebuilt_s - plain_s) / TRIAL_BYTES
        self._usual_bytes = float(TRIAL_BYTES)

    def parity_s(self) -> float:
        return self._seconds_per_byte * self._usual_bytes

    def note_size(self, size: int) -> None:
        self._usual_bytes += SIZE_GAIN * (min(size, MOST_COUNTED_BYTES) - self._usual_bytes)
