"""Measures what each member of a group stores and spends, beside a single instance, and times a failover.

All run on this machine, so it shows how the work is shared, and not how much sooner it would be done.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path
from typing import Any

from cluster import new_broker
from figures import Spread, print_table, summarise
from group_failover import measure_failover
from group_members import Deployment
from processes import ROOT, say
from workload import MONEY, Workload, cents, prepare

CLAIMS = 100_000
VALUED = "2018-12-31"
IDLE_SECONDS = 2
FAILOVER_SIZE = 3
# Their sizes, and whether the members stand by for each other.
DEPLOYMENTS = {
    "single": (0, False),
    "1 member": (1, False),
    "2 members": (2, False),
    "3 members": (3, False),
    "4 members": (4, False),
    "3 with standby": (3, True),
}

Costs = dict[str, dict[str, float]]  # by member


def measure_costs(deployment: Deployment, workload: Workload) -> Costs:
    """Nine years of events, a valuation, and a tenth year that its model scores."""
    history, following = workload.split(VALUED)
    deployment.get_ready()
    first, valuation = deployment.take(history), deployment.close_quarter(VALUED)
    second = deployment.take(following)
    idle = deployment.cost_of(lambda: time.sleep(IDLE_SECONDS))
    shares, leader = deployment.shares(), deployment.leader()
    return {
        member.name: {
            "leads": member is leader,
            "partitions": shares[member.name],
            "store_mib": member.store_mib(),
            "ingest_cpu_seconds": first[number] + second[number],
            "valuation_cpu_seconds": valuation[number],
            "idle_cpu_percent": 100 * idle[number] / IDLE_SECONDS,
            "peak_anonymous_mib": member.service.memory.anonymous_mib,
        }
        for number, member in enumerate(deployment.members)
    }


def check(name: str, deployment: Deployment, workload: Workload) -> tuple[str, float, float]:
    """Checks the totals, and returns what must also be the same in every deployment."""
    status = deployment.members[0].status()
    live = status["live"]
    counts = {field: live[field] for field in ("claims", "open_claims")}
    workload.check(name, counts | {field: cents(live[field]) for field in MONEY})
    return status["model"], status["valued_reserve"], live["reserve"]


def run(folder: Path, claims: int) -> dict[str, Any]:
    workload = prepare(folder, claims)
    costs, failovers, results = {}, {}, {}
    with new_broker(folder) as broker:
        for name, (size, standby) in DEPLOYMENTS.items():
            say(f"measuring: {name}")
            with Deployment(broker, folder, size, standby) as deployment:
                costs[name] = measure_costs(deployment, workload)
                results[name] = check(name, deployment, workload)
                if results[name] != results["single"]:
                    raise SystemExit(f"the model or the reserves differ: {results}")
                if size == FAILOVER_SIZE:
                    say("killing its leader")
                    failovers["warm standby" if standby else "no standby"] = measure_failover(deployment)
    size_of_work = {"claims": workload.totals["claims"], "events": len(workload.records)}
    return size_of_work | {"members": costs, "failover": failovers}


def column(costs: Costs) -> dict[str, Spread | float]:
    """Only the leader fits, so its valuation and its memory stand apart from the others'."""
    members = list(costs.values())
    figures: dict[str, Spread | float] = {}
    for name in ("partitions", "store_mib", "ingest_cpu_seconds", "idle_cpu_percent"):
        figures[name] = summarise(members)[name]
    for name in ("valuation_cpu_seconds", "peak_anonymous_mib"):
        for role, leads in (("leader", True), ("others", False)):
            if chosen := [member for member in members if member["leads"] == leads]:
                figures[f"{name}, {role}"] = summarise(chosen)[name]
    for name in ("store_mib", "ingest_cpu_seconds", "valuation_cpu_seconds"):
        figures[f"{name}, all together"] = sum(member[name] for member in members)
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/group", description=__doc__)
    add = parser.add_argument
    add("--scale", type=float, default=1, help=f"multiplies the {CLAIMS:,} simulated claims (1)")
    add("--folder", type=Path, help="work here, and keep the prepared inputs for the next run")
    add("--json", action="store_true", help="print one object, with the figures of every member")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=ROOT / "build") as scratch:
        folder = options.folder or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        result = run(folder.resolve(), round(CLAIMS * options.scale))
    if options.json:
        print(json.dumps(result, indent=2))
        return
    print(f"{result['claims']:,} simulated claims, {result['events']:,} events\n")
    print_table("each member", {name: column(costs) for name, costs in result["members"].items()})
    print_table(f"the leader of {FAILOVER_SIZE} is killed", result["failover"])


if __name__ == "__main__":
    main()
