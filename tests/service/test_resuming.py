"""A search's open nodes outlive the processes that made them."""

import tightbound
from benchmarks.families import build
from tests.support.servers import eventually

PROBLEM = build("knapsack:weak:16:3:100:1")


def restart(deployment):
    deployment.worker.stop()
    deployment.start_worker()
    eventually(lambda: deployment.http.get("/ready").is_success)


def test_a_search_goes_on_after_a_restart_without_repeating_a_node(deployment):
    whole = tightbound.solve(PROBLEM, algorithm="bnb", gap=0, time_limit=60)
    server = deployment.start()
    options = {"algorithm": "bnb", "gap": 0, "node_limit": whole.nodes // 2, "tree_nodes": 30}
    first = server.finished(server.submit(PROBLEM, **options))
    assert first["result"]["stats"]["frontier"] == "saved"
    page = server.get(first, "/tree", limit=20)
    rest = server.get(first, "/tree", after=page["next"])
    assert (len(page["nodes"]), len(rest["nodes"]), rest["truncated"]) == (20, 10, True)
    dot = server.http.get(f"/jobs/{first['id']}/tree", params={"format": "dot"}).text
    assert rest["nodes"][-1]["decision"] in dot

    restart(server)
    answer = server.http.post(f"/jobs/{first['id']}/resume", json={"options": {"gap": 0}})
    result = server.finished(answer.json())["result"]
    assert (result["termination"], result["objective"]) == ("optimal", whole.objective)
    assert result["stats"]["inherited_nodes"] == first["result"]["stats"]["open_nodes"]
    assert first["result"]["nodes"] + result["nodes"] - 1 == whole.nodes
