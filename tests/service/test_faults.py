"""A job that got a 202 ends exactly once, with its best answer, whatever dies."""

import resource
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise
from random import Random

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from app.dispatch import TASK, celery_app
from tests.support.families import FAMILIES, assert_sound
from tests.support.servers import Deployment, Postgres, eventually, is_gone

SMALL = {"type": "identical_machines", "machines": 2, "jobs": [3, 3, 2, 2, 2]}
HARD = FAMILIES["identical_machines"].hard()


@pytest.fixture
def cluster(postgres, tmp_path):
    with Deployment(tmp_path, postgres, lease_seconds=2) as deployment:
        yield deployment.start()


def long_job(deployment, seconds=600):
    """A job that is running and has stored a solution."""
    return deployment.solving(deployment.submit(HARD, gap=0, time_limit=seconds))


def assert_nothing_lost(deployment, before, status="succeeded"):
    job = deployment.finished(before)
    assert job["status"] == status
    assert assert_sound(HARD, job["result"]) <= before["progress"]["upper_bound"]
    assert job["result"]["lower_bound"] >= before["progress"]["lower_bound"]
    events = [e for e in deployment.get(job, "/progress")["events"] if e["upper_bound"]]
    for a, b in pairwise(events):
        assert a["lower_bound"] <= b["lower_bound"] <= b["upper_bound"] <= a["upper_bound"]
        assert a["seconds"] <= b["seconds"]
    return job


def metric(deployment, name, **labels):
    families = text_string_to_metric_families(deployment.http.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    return next(
        sample.value for sample in samples if (sample.name, sample.labels) == (name, labels)
    )


def cancel_after(deployment, job, attempt):
    deployment.solving(job, attempt)
    eventually(lambda: deployment.get(job)["progress"]["seconds"] > job["progress"]["seconds"] + 1)
    deployment.http.post(f"/jobs/{job['id']}/cancel")
    assert assert_nothing_lost(deployment, job, "cancelled")["attempts"] == attempt


def test_a_killed_solver_is_replaced_and_three_crashes_fail_the_job(deployment):
    survivor = long_job(deployment.start(), seconds=3)
    deployment.worker.solvers()[0].kill()
    assert assert_nothing_lost(deployment, survivor)["attempts"] == 2

    doomed = long_job(deployment)
    for attempt in (1, 2, 3):
        deployment.solving(doomed, attempt)
        deployment.worker.solvers()[0].send_signal(signal.SIGSEGV)
    failed = deployment.finished(doomed)
    assert (failed["status"], failed["attempts"]) == ("failed", 3)
    assert "SIGSEGV" in failed["error"]
    best = FAMILIES[HARD["type"]].objective(HARD, deployment.get(doomed, "/solution"))
    assert best <= doomed["progress"]["upper_bound"]
    assert deployment.finished(deployment.submit(SMALL))["status"] == "succeeded"
    assert metric(deployment, "tightbound_retries_total") == 3
    assert metric(deployment, "tightbound_jobs_ended_total", status="failed") == 1


def test_a_frozen_solver_is_ended_on_its_time_limit_and_on_a_cancel(deployment):
    timed = long_job(deployment.start(), seconds=2)
    deployment.worker.solvers()[0].suspend()
    assert assert_nothing_lost(deployment, timed)["result"]["termination"] == "time_limit"

    cancelled = long_job(deployment)
    deployment.worker.solvers()[0].suspend()
    deployment.http.post(f"/jobs/{cancelled['id']}/cancel")
    assert_nothing_lost(deployment, cancelled, "cancelled")


def test_a_killed_worker_takes_its_solver_along_and_the_job_goes_on(deployment):
    job = long_job(deployment.start())
    children = deployment.worker.children()
    deployment.worker.stop(signal.SIGKILL)
    eventually(lambda: all(map(is_gone, children)))
    deployment.start_worker()
    cancel_after(deployment, job, attempt=2)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_a_stopped_worker_hands_its_job_back_and_leaves_no_process(deployment, how):
    deployment.settings["lease_seconds"] = 600  # so only handing back can free the job
    job = long_job(deployment.start())
    children = deployment.worker.children()
    assert deployment.worker.stop(how) == 0
    assert all(map(is_gone, children))
    deployment.start_worker()
    cancel_after(deployment, job, attempt=2)
    assert metric(deployment, "tightbound_retries_total") == 0


def test_a_solver_out_of_memory_ends_with_its_best(deployment):
    deployment.start().finished(deployment.submit(SMALL))
    (solver,) = deployment.worker.solvers()
    deployment.settings["max_memory_mb"] = solver.memory_info().rss // 2**20 + 120
    deployment.worker.stop()
    deployment.start_worker()
    rng = Random(1)  # the states of the dynamic program double with each of these items
    items = [{"weight": w, "profit": w} for w in (rng.randrange(10**14) for _ in range(60))]
    problem = {"type": "knapsack", "knapsacks": [10**15], "items": items}
    job = deployment.finished(deployment.submit(problem, gap=0, time_limit=60))
    assert (job["status"], job["result"]["termination"]) == ("succeeded", "memory_limit")
    assert_sound(problem, job["result"])
    assert deployment.finished(deployment.submit(SMALL))["status"] == "succeeded"


def test_a_killed_api_does_not_disturb_the_workers(cluster):
    job = long_job(cluster)
    cluster.api.stop(signal.SIGKILL)
    cluster.start_api()
    cancel_after(cluster, job, attempt=1)


def test_a_stopping_api_answers_those_who_wait(cluster):
    long_job(cluster)
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(cluster.submit, SMALL, wait=60)
        eventually(lambda: metric(cluster, "tightbound_queue_depth") == 1)
        cluster.api.stop()
        assert waiting.result()["status"] == "queued"


def test_a_worker_that_wakes_after_its_lease_changes_nothing(cluster):
    job, frozen = long_job(cluster, seconds=3), cluster.worker
    processes = [psutil.Process(frozen.popen.pid), *frozen.children()]
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.suspend()
    cluster.start_worker()
    ended = assert_nothing_lost(cluster, job)
    events = cluster.get(job, "/progress")
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.resume()
    eventually(lambda: "another worker has it" in frozen.log)
    assert (cluster.get(job), cluster.get(job, "/progress")) == (ended, events)
    assert metric(cluster, "tightbound_jobs_ended_total", status="succeeded") == 1


def test_redis_may_repeat_messages_and_be_emptied_frozen_or_killed(cluster):
    broker, running = cluster.broker, long_job(cluster)
    jobs = [cluster.submit(SMALL)]
    broker.client.flushall()
    for _ in range(3):
        celery_app(broker.url).send_task(TASK, args=[running["id"]])
    cancel_after(cluster, running, attempt=1)
    cluster.finished(jobs[0])
    for fault, repair in (
        (
            lambda: broker.process.send_signal(signal.SIGSTOP),
            lambda: broker.process.send_signal(signal.SIGCONT),
        ),
        (broker.close, broker.start),
    ):
        fault()
        jobs.append(cluster.submit(SMALL))
        ready = cluster.http.get("/ready")
        assert (ready.status_code, ready.json()["detail"]) == (503, "Down: broker.")
        repair()
        cluster.finished(jobs[-1])
    assert [(job["status"], job["attempts"]) for job in map(cluster.get, jobs)] == [
        ("succeeded", 1)
    ] * 3
    assert metric(cluster, "tightbound_terminations_total", termination="optimal") == 3


def test_a_restart_of_postgres(tmp_path):
    postgres = Postgres()
    try:
        with Deployment(tmp_path, postgres) as cluster:
            job = long_job(cluster.start(), seconds=3)
            waiting = cluster.submit(SMALL)
            postgres.crash()
            for answer in (
                cluster.http.get(f"/jobs/{job['id']}"),
                cluster.http.post("/solve", json={"problem": SMALL}),
            ):
                assert (answer.status_code, "retry-after" in answer.headers) == (503, True)
            assert cluster.http.get("/ready").json()["detail"] == "Down: database."
            assert cluster.http.get("/health").is_success
            eventually(lambda: "cannot store the outcome yet" in cluster.worker.log)
            postgres.start()
            assert_nothing_lost(cluster, job)
            assert cluster.finished(waiting)["status"] == "succeeded"
            cluster.worker.stop()
            assert cluster.http.get("/ready").json()["detail"] == "Down: workers."
    finally:
        postgres.close()


def test_several_processes_migrate_at_once(deployment):
    processes = [deployment.run("migrate") for _ in range(3)]
    assert [process.popen.wait(60) for process in processes] == [0] * 3


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="needs Linux's prlimit")
def test_a_full_disk_gives_an_error_and_harms_nothing(tmp_path):
    with Deployment(tmp_path) as deployment:
        done = deployment.start().finished(deployment.submit(SMALL))
        api = psutil.Process(deployment.api.popen.pid)
        api.rlimit(resource.RLIMIT_FSIZE, (2**20, resource.RLIM_INFINITY))
        rng, accepted = Random(1), []
        while len(accepted) < 200:
            problem = {**SMALL, "jobs": [rng.randrange(10**9) for _ in range(3000)]}
            answer = deployment.http.post("/solve", json={"problem": problem})
            if answer.status_code != 202:
                break
            accepted.append(answer.json())
        assert answer.status_code == 503
        assert deployment.get(done) == done
        api.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        assert {deployment.finished(job)["status"] for job in accepted} == {"succeeded"}
        assert len(deployment.http.get("/jobs?limit=1000").json()["jobs"]) == len(accepted) + 1
