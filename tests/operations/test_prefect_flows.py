"""Runs against a real Prefect server on loopback."""

import base64
import json
import os
import re
import shutil
import signal
import socket
import uuid
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import httpx
import psutil
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from arraysmith.cli.main import exit_status
from arraysmith.solver.cache import SolveCache
from arraysmith.solver.trust import Check

pytestmark = pytest.mark.usefixtures("brief_report")
FOREIGN = "elsewhere.invalid"


@pytest.fixture(scope="module")
def prefect_server(shared_cache):
    """Started as `serve` starts it. It is slow to start and never idle, so every test that needs it is in this file."""
    from arraysmith.flows.environment import prepare_prefect
    from arraysmith.flows.server import lasting_server

    prepare_prefect()
    with lasting_server(0) as server:
        server.wait()
        yield server


@pytest.fixture
def post(prefect_server):
    """Call the API as the UI does."""
    auth = tuple(prefect_server.credentials.split(":"))
    with httpx.Client(base_url=prefect_server.api_url, auth=auth, timeout=300) as client:
        yield lambda path, **body: client.post(path, json=body).raise_for_status().json()


@pytest.fixture
def read(prefect_server, post):
    """Name the test run's server as a user would, and return a way to ask it for records."""
    from arraysmith.flows.tasks import talking_to

    with talking_to(prefect_server):
        yield lambda kind, **filters: post(f"{kind}/filter", **filters)


def test_the_ui_shows_named_tasks_progress_the_summary_and_the_figure(
    read, pair, unbroken, own_cache, tmp_path, processes
):
    # Other tests run this study on the same server.
    since = {"after_": datetime.now(UTC).isoformat()}
    assert exit_status(["run", str(pair), "--out", str(tmp_path / "out")]) == 0
    unbroken.assert_same_files(tmp_path / "out")

    this_run = {"flow_runs": {"name": {"any_": ["pair"]}, "start_time": since}}
    assert [run["state_type"] for run in read("flow_runs", **this_run)] == ["COMPLETED"]
    wanted = {"Modelling the element", "element", "Verifying the array", "array at 0°"}
    processes.until(lambda: wanted <= {task["name"] for task in read("task_runs", **this_run)})
    artifacts = {artifact["type"]: artifact["data"] for artifact in read("artifacts", **this_run)}
    assert artifacts["progress"] == 100
    assert "Full wave at 0°" in artifacts["markdown"]
    assert artifacts["image"].startswith("data:image/png;base64,")


def test_a_missed_limit_fails_the_flow_run_and_still_writes_the_results(read, unsolved, tmp_path):
    settings = ["--set", "name=missed {limit}", "--set", "require.max_sidelobe_level=-30 dB"]
    assert exit_status(["run", str(unsolved), "--out", str(tmp_path / "out"), *settings]) == 3
    (run,) = read("flow_runs", flow_runs={"name": {"like_": "missed"}})
    assert run["state_type"] == "FAILED"
    assert json.loads((tmp_path / "out/summary.json").read_text())["missed"][0] in run["state"]["message"]


def test_a_scheduled_run_that_is_not_trusted_says_so_in_prefect(read, unsolved, tmp_path, monkeypatch):
    from arraysmith.flows.scheduled import scheduled_study

    monkeypatch.setattr(Check, "at_most", lambda name, *_, **__: Check(name, False, 2.0, 1.0, "", "Made to fail."))
    checked = ["tolerances.phase=1 deg", "tolerances.trials=10"]
    state = scheduled_study(str(unsolved), str(tmp_path / "history"), checked, return_state=True)
    this_run = {"flow_runs": {"id": {"any_": [str(state.state_details.flow_run_id)]}}}
    (run,) = read("flow_runs", **this_run)
    assert (run["state_type"], run["state_name"]) == ("COMPLETED", "NotTrusted")
    assert run["state"]["message"].startswith("NOT TRUSTED: ")
    assert any(str(one["data"]).startswith("# Summary: NOT TRUSTED") for one in read("artifacts", **this_run))


@pytest.mark.parametrize(("how", "states_left"), [("cancelled", ["CANCELLED"]), ("deleted", [])])
def test_a_run_that_is_ended_in_prefect_leaves_no_solver(
    how, states_left, read, post, prefect_server, pair, element_cached, held_solver, tmp_path, processes
):
    environment = {**os.environ, "PREFECT_API_URL": prefect_server.api_url}
    running = processes.start("arraysmith", "run", pair, "--set", f"name={how}", cwd=tmp_path, env=environment)
    solver = held_solver()
    this_run = {"flow_runs": {"name": {"any_": [how]}}}
    (run,) = read("flow_runs", **this_run)
    if how == "cancelled":
        post(f"flow_runs/{run['id']}/set_state", state={"type": "CANCELLING", "name": "Cancelling"}, force=True)
    else:  # all that the UI offers for a run that has no deployment
        post("flow_runs/bulk_delete", **this_run)
    remarked = running.communicate(timeout=300)[1]
    assert (running.returncode, processes.ended(solver)) == (4, True)
    assert remarked.splitlines()[-1].startswith("The run was cancelled in Prefect.")
    assert "Traceback" not in remarked
    assert [run["state_type"] for run in read("flow_runs", **this_run)] == states_left
    assert not list(tmp_path.rglob("summary.json"))


def test_each_scheduled_run_rereads_its_study_and_solves_only_what_changed(
    read, pair, unbroken, own_cache, tmp_path, solves_made
):
    from arraysmith.flows.scheduled import scheduled_study

    shutil.copytree(unbroken.cache, own_cache)
    study, history = shutil.copy(pair, tmp_path), tmp_path / "history"
    scheduled_study(study, str(history))
    scheduled_study(study, str(history))
    (tmp_path / "pair.toml").write_text(pair.read_text().replace('"20 mm"', '"24 mm"'))
    scheduled_study(study, str(history))

    first, second, third, latest = sorted(history.iterdir())
    assert latest.resolve() == third
    assert [solves_made(folder) for folder in (first, second, third)] == [0, 0, 1]
    assert f"Nothing moved since {first.name}" in (second / "changes.txt").read_text()
    moved = (third / "changes.txt").read_text()
    assert 'study.array.spacing: "20 mm" -> "24 mm"' in moved
    assert "beamwidth_deg" in moved


def test_one_overdue_run_of_each_study_stands_in_for_the_rest(prefect_server):
    from arraysmith.flows.deployments import surplus

    def due(deployment, minutes, scheduled=True):
        moment = datetime.now(UTC) - timedelta(minutes=minutes)
        return SimpleNamespace(
            id=uuid.uuid4(), deployment_id=deployment, auto_scheduled=scheduled, expected_start_time=moment
        )

    runs = [due("a", 1), due("a", 3), due("b", 1), due("a", 2), due("a", 0, scheduled=False)]
    assert surplus(runs) == [runs[3], runs[0]]


def test_a_named_server_that_is_down_is_one_line_without_its_password(prefect_server, unsolved, tmp_path, capsys):
    from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}/api"
        with temporary_settings({PREFECT_API_URL: f"http://me:secret@{address}", PREFECT_CLIENT_MAX_RETRIES: 0}):
            assert exit_status(["run", str(unsolved), "--out", str(tmp_path / "out")]) == 1
    assert capsys.readouterr().err.startswith(f"error: No Prefect server answers at http://{address}.")


def test_a_plain_run_shows_its_progress_and_nothing_of_prefect(unsolved, tmp_path, processes):
    for module in ("flows", "pipeline", "prefect"):
        (tmp_path / f"{module}.py").write_text("raise SystemExit('a module of the user was imported')")
    process = processes.start("arraysmith", "run", unsolved, cwd=tmp_path)
    said, remarked = process.communicate()
    assert process.returncode == 0
    assert said.endswith("results/unsolved/report.html\n")
    assert [line for line in remarked.splitlines() if not re.match(r"\[\d/\d\] ", line)] == []


def test_serve_registers_a_deployment_runs_it_and_pauses_it_when_stopped(
    read, post, prefect_server, pair, element_cached, held_solver, tmp_path, processes
):
    """The run is asked for as the UI asks; scripts/check-schedule waits for the clock instead."""
    (tmp_path / "prefect.py").write_text("raise SystemExit('a module of the user was imported')")
    cron = f"0 0 1 {(datetime.now(UTC).month + 5) % 12 + 1} *"  # half a year away
    environment = {**os.environ, "PREFECT_API_URL": prefect_server.api_url}
    serving = processes.start("arraysmith", "serve", pair, "--cron", cron, cwd=tmp_path, env=environment)
    assert any(line.startswith("The first run is due") for line in serving.stderr)
    (deployment,) = read("deployments")
    assert (deployment["name"], deployment["schedules"][0]["schedule"]["cron"]) == ("pair", cron)

    post(f"deployments/{deployment['id']}/create_flow_run")
    held_solver()
    children = psutil.Process(serving.pid).children(recursive=True)
    serving.terminate()
    processes.until(lambda: serving.poll() is not None and all(map(processes.ended, children)))
    assert (serving.returncode, serving.stderr.read()) == (0, "")
    assert read("deployments")[0]["paused"]
    started = read("flow_runs", deployments={"name": {"any_": ["pair"]}}, flow_runs={"start_time": {"is_null_": False}})
    assert [run["state_type"] for run in started] in (["CANCELLED"], ["CRASHED"])
    assert not list(tmp_path.rglob("summary.json"))


@pytest.mark.parametrize(
    ("number", "server", "status"),
    [(signal.SIGINT, "named", 130), (signal.SIGTERM, "named", 143), (signal.SIGKILL, "temporary", -9)],
    ids=["ctrl-c", "sigterm", "sigkill"],
)
def test_a_signal_loses_only_the_solve_in_progress(
    number, server, status, pair, unbroken, element_cached, held_solver, tmp_path, processes, solves_made, request
):
    scratch = tmp_path / "tmp"
    scratch.mkdir()
    environment = {**os.environ, "TMPDIR": str(scratch)}
    if server == "named":
        environment["PREFECT_API_URL"] = request.getfixturevalue("prefect_server").api_url
    process = processes.start("arraysmith", "run", pair, "--out", tmp_path / "out", env=environment)
    solver = held_solver()
    children = psutil.Process(process.pid).children(recursive=True)
    assert solver in children

    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)  # a terminal signals the whole group
    processes.until(lambda: process.poll() is not None and all(map(processes.ended, children)))

    assert process.returncode == status
    assert [line for line in process.stderr if not line.startswith(("[", "Stopped."))] == []
    assert not (tmp_path / "out").exists()
    assert exit_status(["run", str(pair), "--no-prefect", "--out", str(tmp_path / "out")]) == 0
    assert solves_made(tmp_path / "out") == 1
    unbroken.assert_same_files(tmp_path / "out")
    assert [*scratch.iterdir(), *(SolveCache().folder / "partial").iterdir()] == []


def basic(password):
    return {"Authorization": f"Basic {base64.b64encode(password.encode()).decode()}"}


def test_only_the_servers_own_pages_and_programs_with_its_password_change_anything(prefect_server):
    password, own = basic(prefect_server.credentials), prefect_server.address
    rebound = f"{FOREIGN}:{prefect_server.port}"
    requests = {
        "program": (password, 201),
        "ui": (password | {"Origin": own}, 201),
        "no-password": ({"Origin": own}, 401),
        "wrong-password": (basic("arraysmith:wrong"), 401),
        "foreign-origin": (password | {"Origin": f"http://{FOREIGN}"}, 403),
        "other-port": (password | {"Origin": "http://127.0.0.1:1"}, 403),
        "local-file": (password | {"Origin": "null"}, 403),
        "foreign-host": ({"Host": rebound}, 403),
        "rebound-page": (password | {"Host": rebound, "Origin": f"http://{rebound}"}, 403),
    }
    with httpx.Client(base_url=prefect_server.api_url, timeout=300, trust_env=False) as client:
        for name, (headers, status) in requests.items():
            assert client.post("variables/", json={"name": name, "value": 1}, headers=headers).status_code == status, (
                name
            )
        made = client.post("variables/filter", headers=password).json()
        assert {variable["name"] for variable in made} == {"program", "ui"}
        asking = {"Origin": f"http://{FOREIGN}", "Access-Control-Request-Method": "POST"}
        assert "access-control-allow-origin" not in client.options("variables/", headers=asking).headers
        page = client.get(own, follow_redirects=True)
        assert (page.status_code, page.headers["content-security-policy"]) == (200, "frame-ancestors 'self'")


@pytest.mark.parametrize("path", ["events/in", "events/out", "logs/out"])
def test_a_websocket_needs_our_origin_and_the_password(prefect_server, path):
    def greet(origin, password):
        address = f"{prefect_server.api_url.replace('http', 'ws')}/{path}"
        with connect(address, origin=origin, subprotocols=["prefect"], proxy=None, open_timeout=300) as link:
            link.send(json.dumps({"type": "auth", "token": password}))
            return json.loads(link.recv(300))["type"]

    assert greet(prefect_server.address, prefect_server.credentials) == "auth_success"
    with pytest.raises(ConnectionClosed):
        greet(prefect_server.address, "arraysmith:wrong")
    with pytest.raises(InvalidStatus, match="403"):
        greet(f"http://{FOREIGN}", prefect_server.credentials)
