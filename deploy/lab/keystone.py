"""A real Keystone beside a lab, and a proxy that trusts only its tokens."""

import contextlib
import http.client
import json
import sqlite3
from pathlib import Path
from typing import Any

from .cluster import Lab
from .debian_root import in_root
from .errors import LabError
from .host import run
from .services import Service
from .swift_config import write_ini

USER, PROJECT, REGION = "tester", "storage", "lab"
MANAGE = "from keystone.cmd.manage import main; main()"
SERVE = """
import sys
from wsgiref.simple_server import make_server
from keystone.server.wsgi import initialize_public_application
address, port = sys.argv.pop(1), int(sys.argv.pop(1))
make_server(address, port, initialize_public_application()).serve_forever()
"""


class Keystone:
    """Runs from a Debian root that has python3-keystone. Its service is "keystone"."""

    def __init__(self, lab: Lab, root: Path, token_life_s: int) -> None:
        self._lab, self._root = lab, root
        self._address = lab.layout.on_proxy("keystone")
        self._url = f"http://{lab.layout.endpoint('keystone')}/v3"
        folder = lab.layout.root / "keystone"
        self._config = write_ini(folder / "keystone.conf", {
            "database": {"connection": f"sqlite:///{folder}/keystone.db"},
            "fernet_tokens": {"key_repository": folder / "keys"},
            "fernet_receipts": {"key_repository": folder / "keys"},
            "identity": {"password_hash_rounds": 4},
            "token": {"expiration": token_life_s},
        })
        # Keystone writes while another of its own connections still reads.
        with contextlib.closing(sqlite3.connect(folder / "keystone.db")) as database:
            database.execute("PRAGMA journal_mode = WAL")

    def start(self, proxy: str) -> dict[str, str]:
        """Also starts the spare proxy of that name. Returns the variables that a client needs."""
        key = self._lab.layout.key
        self._manage("db_sync")
        self._manage("fernet_setup", "--keystone-user=root", "--keystone-group=root")
        self._manage("bootstrap", f"--bootstrap-username={USER}", f"--bootstrap-password={key}",
                     f"--bootstrap-project-name={PROJECT}", f"--bootstrap-region-id={REGION}",
                     f"--bootstrap-public-url={self._url}", f"--bootstrap-internal-url={self._url}")
        services = self._lab.services
        services.start(services.define(
            Service("keystone", self._python(SERVE, *map(str, self._address)), self._address)))
        self._add_to_catalogue(f"http://{self._lab.layout.endpoint(proxy)}/v1/AUTH_$(project_id)s")
        self._lab.restart_proxy(read_steering=False, name=proxy, auth={
            "authtoken": {"paste.filter_factory": "keystonemiddleware.auth_token:filter_factory",
                          "www_authenticate_uri": self._url, "auth_url": self._url,
                          "auth_type": "password", "username": USER, "password": key,
                          "project_name": PROJECT, "user_domain_id": "default",
                          "project_domain_id": "default", "interface": "public",
                          "delay_auth_decision": "true", "cache": "swift.cache"},
            "keystoneauth": {"use": "egg:swift#keystoneauth"},
        })
        return {"OS_AUTH_URL": self._url, "OS_USERNAME": USER, "OS_PASSWORD": key,
                "OS_PROJECT_NAME": PROJECT}

    def _python(self, program: str, *arguments: str) -> list[str | Path]:
        return in_root(self._root, self._lab.layout.root,
                       [f"OS_KEYSTONE_CONFIG_FILES={self._config}", "python3", "-c", program,
                        *arguments])

    def _manage(self, *arguments: str) -> None:
        run(*self._lab.services.in_lab(
            self._python(MANAGE, f"--config-file={self._config}", *arguments)))

    def _add_to_catalogue(self, url: str) -> None:
        domain = {"id": "default"}
        user = {"name": USER, "domain": domain, "password": self._lab.layout.key}
        token = self._post("auth/tokens", "", auth={
            "identity": {"methods": ["password"], "password": {"user": user}},
            "scope": {"project": {"name": PROJECT, "domain": domain}}})[0]
        service = self._post("services", token, service={"type": "object-store"})[1]["service"]
        self._post("endpoints", token, endpoint={
            "service_id": service["id"], "interface": "public", "region_id": REGION, "url": url})

    def _post(self, route: str, token: str, **body: object) -> tuple[str, Any]:
        """The token that the reply holds, and its document."""
        with contextlib.closing(http.client.HTTPConnection(*self._address, timeout=60)) as client:
            client.request("POST", f"/v3/{route}", json.dumps(body),
                           {"Content-Type": "application/json", "X-Auth-Token": token})
            reply = client.getresponse()
            if reply.status != 201:
                raise LabError(f"Keystone: POST /v3/{route}: HTTP {reply.status}: {reply.read()!r}"
                               f"\n{self._lab.services.log_tail('keystone')}")
            return reply.headers.get("X-Subject-Token", ""), json.load(reply)
