"""The reliable link against the bare port, and a simulation on a link that loses frames."""

import json
import os
from collections.abc import Callable

from benchmarks.measure import Bench, Comparison, Contender, Result, execute
from benchmarks.workloads import TWO_NODES, WORKLOADS, Groups

Figure = Callable[[Result, Result], float]

# Runs its arguments as node 0 and node 1, in two network namespaces that a veth pair joins.
TWO_SERVERS = """
ip link add eth0 type veth peer name far
up='ip address add 10.0.0.$0/24 dev eth0 && ip link set eth0 up && exec "$@"'
unshare --net sh -c "until ip link set far name eth0 2>/dev/null; do sleep 0.01; done; $up" \
    2 "$@" --node 1 &
while [ "$(readlink /proc/$!/ns/net)" = "$(readlink /proc/$$/ns/net)" ]; do sleep 0.01; done
ip link set far netns $!
sh -c "$up" 1 "$@" --node 0
wait $!
"""


def linktest(bench: Bench) -> Contender:
    """One run measures the bare port, the link and the keyed link in turns, over memif."""
    def run() -> Result:
        path = bench.folder / "linktest.yaml"
        path.write_text(json.dumps({"model": "phold", "cluster": {"nodes": 2}}))
        pair, = json.loads(execute([bench.program, "linktest", path, "--json"])[0])["pairs"]
        return Result(pair["link"]["events_per_second"], summary=pair)
    return run


def gigabits(run: Result, path: str) -> float:
    return float(run.summary[path]["bits_per_second"]) / 1e9


def round_trip(run: Result, path: str) -> float:
    return float(run.summary[path]["round_trip_ns"]["median"])


def ratio(measure: Callable[[Result, str], float], path: str, over: str) -> Figure:
    return lambda run, _: measure(run, path) / measure(run, over)


def against_the_bare_port(bench: Bench) -> list[Comparison]:
    test = linktest(bench)
    return [
        Comparison("link, Gb/s of events (this or the next)", test, test, 25,
                   figure=lambda run, _: gigabits(run, "link")),
        Comparison("rate: link over bare port", test, test, 0.7,
                   figure=ratio(gigabits, "link", "bare")),
        Comparison("round trip: link over bare port", test, test, 1.3, at_most=True,
                   figure=ratio(round_trip, "link", "bare")),
        Comparison("rate: keyed link over link", test, test,
                   figure=ratio(gigabits, "keyed", "link")),
        Comparison("round trip: keyed link over link", test, test,
                   figure=ratio(round_trip, "keyed", "link")),
    ]


def under_chatty(bench: Bench) -> list[Comparison]:
    key = bench.folder / "bench.key"
    key.write_text("a key that protects nothing but a benchmark")
    scenario = WORKLOADS["chatty"].scenario(bench.scale)
    plain = bench.linewarp(scenario, TWO_NODES)
    return [Comparison("chatty: 1% loss over none",
                       bench.linewarp(scenario, TWO_NODES, "faults.loss=0.01"), plain, 0.7),
            Comparison("chatty: with a key over without",
                       bench.linewarp(scenario, TWO_NODES, f"cluster.key_file={key}"), plain)]


def between_namespaces(bench: Bench, workload: str, port: str) -> Contender:
    def run() -> Result:
        path, out = bench.folder / "servers.yaml", bench.folder / "out"
        nodes = [{"address": f"10.0.0.{node + 1}", "cores": [core]}
                 for node, core in zip(range(2), sorted(os.sched_getaffinity(0)) * 2)]
        path.write_text(json.dumps({**WORKLOADS[workload].scenario(bench.scale),
                                    "cluster": {"port": port, "nodes": nodes}}))
        execute(["unshare", "--net", "--map-root-user", "sh", "-ec", TWO_SERVERS, "sh",
                 bench.program, "run", path, "--out", out])
        summary = json.loads((out / "summary.json").read_text())
        return Result(summary["events"]["committed"] / summary["run_seconds"],
                      digest=summary["digest"])
    return run


def link(bench: Bench) -> Groups:
    """the link against the bare port, the cost of a key, 1% loss, and udp against af_packet"""
    yield against_the_bare_port(bench)
    yield under_chatty(bench)
    yield [Comparison(f"{workload}: udp over af_packet", between_namespaces(bench, workload, "udp"),
                      between_namespaces(bench, workload, "af_packet:eth0"), target)
           for workload, target in (("chatty", 0.8), ("tight", None))]
