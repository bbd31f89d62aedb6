import random
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "deploy" / "swift"))
from swift.common import bufferedhttp, storage_policy, utils  # noqa: E402
from swift.proxy.controllers import base, obj  # noqa: E402

from tests.routing.swift_cluster import Log, Proxy, Storage, policies  # noqa: E402

OBJECTS = 24
PATCHED = [(bufferedhttp, "BufferedHTTPConnection"), (base, "GreenAsyncPile"),
           (obj, "GreenAsyncPile"), (base.Controller, "GETorHEAD_base"),
           (obj.ECObjectController, "_get_or_head_response")]


@pytest.fixture(scope="module")
def storage(tmp_path_factory):
    """Holds /c/0 to /c/23 and /c/large as replicas, and /ec/0 as fragments."""
    folder = tmp_path_factory.mktemp("swift")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(utils, "HASH_PATH_SUFFIX", b"suffix")
        patch.setattr(storage_policy, "_POLICIES", policies())
        patch.setattr("swift.obj.diskfile.fsync", lambda _: None)
        patch.setattr("eventlet.tpool.execute", lambda job, *given, **named: job(*given, **named))
        storage = Storage(folder)
        proxy = Proxy(storage, folder, "")
        bodies = {**{f"/c/{n}": b"small" for n in range(OBJECTS)}, "/ec/0": b"fragments" * 100,
                  "/c/large": random.Random(1).randbytes(1 << 20)}
        proxy.disks_asked("/c", "PUT")
        proxy.disks_asked("/ec", "PUT", headers={"X-Storage-Policy": "ec"})
        for path, body in bodies.items():
            proxy.disks_asked(path, "PUT", body=body)
        storage.bodies = bodies
        yield storage
        storage.close()


@pytest.fixture
def log(storage, monkeypatch):
    log = Log()
    adapter = type(utils.get_logger(storage.log_settings))
    monkeypatch.setattr(adapter, "warning", log, raising=False)
    monkeypatch.setattr(adapter, "error", log, raising=False)
    return log


@pytest.fixture
def start_proxy(storage, tmp_path, monkeypatch, log):
    random.seed(1)
    storage.reset()
    for owner, name in PATCHED:  # so that the next test finds stock Swift
        monkeypatch.setattr(owner, name, getattr(owner, name))

    def start(more="", routing="live", state_dir=tmp_path / "state"):
        proxy = Proxy(storage, tmp_path,
                      f"bacos_routing = {routing}\nbacos_state_dir = {state_dir}\n{more}")
        proxy.state_dir = state_dir
        return proxy
    return start
