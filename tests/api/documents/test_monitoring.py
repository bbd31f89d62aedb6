"""Metrics, alert rules and the dashboard, judged by Prometheus itself."""
import json
import re
import subprocess
import urllib.parse
from pathlib import Path

import yaml

from tests.api.serving import ENDLESS_ALPHA, VIEWER_TOKEN, Daemon, free_port, running, wait_for

HERE = Path(__file__).resolve().parent
MONITORING = HERE.parents[2] / "deploy" / "monitoring"


def promtool(*arguments, **options):
    done = subprocess.run(["promtool", *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def start_prometheus(folder, daemon, port):
    scrape = {"job_name": "bacos", "scrape_interval": "500ms",
              "authorization": {"credentials": VIEWER_TOKEN},
              "static_configs": [{"targets": [daemon.url.removeprefix("http://")]}]}
    config = folder / "prometheus.yml"
    config.write_text(yaml.safe_dump(
        {"scrape_configs": [scrape], "rule_files": [str(MONITORING / "alerts.yml")]}))
    return running("prometheus", f"--config.file={config}", f"--storage.tsdb.path={folder}/data",
                   f"--web.listen-address=127.0.0.1:{port}", "--log.level=error")


def query(port, expression):
    target = "/api/v1/query?" + urllib.parse.urlencode({"query": expression})
    try:
        status, _, text = Daemon(f"http://127.0.0.1:{port}").send("GET", target)
    except OSError:
        return []  # still starting
    assert status in (200, 503), text
    return json.loads(text)["data"]["result"] if status == 200 else []


def paused_daemon(serve):
    """One in the state that has the most series."""
    daemon = serve()
    job = daemon.post(f"/v1/proposals/{daemon.propose()}/approve", {"alpha": ENDLESS_ALPHA})
    daemon.post(f"/v1/rollouts/{job['rollout']}/pause")
    return daemon


def test_alert_rules():
    promtool("test", "rules", HERE / "alerts_test.yml")


def test_metrics_are_well_formed_documented_and_cover_the_rules(serve):
    text = paused_daemon(serve).send("GET", "/metrics")[2]
    promtool("check", "metrics", input=text)
    served = set(re.findall(r"^# TYPE bacos_(\w+)", text, re.MULTILINE))
    manual = (HERE.parents[2] / "docs" / "monitoring.md").read_text()
    assert [name for name in served if f"`{name}`" not in manual] == []
    used = set(re.findall(r"bacos_(\w+)", (MONITORING / "alerts.yml").read_text()))
    assert used - served == {"alerts"}  # a healthy cluster has none


def test_every_dashboard_query_has_data_in_a_real_prometheus(serve, tmp_path):
    port = free_port()
    dashboard = json.loads((MONITORING / "dashboard.json").read_text())
    with start_prometheus(tmp_path, paused_daemon(serve), port):
        (build,) = wait_for(lambda: query(port, "bacos_build_info"))
        for panel in dashboard["panels"]:
            for target in panel["targets"]:
                expression = target["expr"].replace("$job", build["metric"]["job"])
                print(expression)
                wait_for(lambda: query(port, expression.replace("$__rate_interval", "1m")), 20)
