"""Answer a folder of one client's queries on a Dask cluster: NAME.query gets NAME.response beside it.

Queries that have their response are passed over, so a run that was stopped can be started again.
"""

import argparse
import sys
from pathlib import Path

from dask.distributed import Client, as_completed

import pdte


def answer(server: pdte.Server, keys: pdte.Keys, query: Path) -> None:
    """Write one response, whole or not at all. Workers need to see the same folder."""
    partial = query.with_suffix(".partial")
    partial.write_bytes(server.evaluate(keys, query.read_bytes()))
    partial.replace(query.with_suffix(".response"))


def main() -> None:
    """Answer the folder that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("model", "card", "keys", "folder"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--scheduler", help="a cluster's address. By default two workers start on this machine")
    args = parser.parse_args()

    # With one thread for each query, Dask decides how many run at once.
    server = pdte.Server(args.model, card=args.card.read_bytes(), threads=1)
    keys = server.load_keys(args.keys.read_bytes())
    queries = [path.resolve() for path in args.folder.iterdir() if path.suffix == ".query"]
    queries = [query for query in queries if not query.with_suffix(".response").exists()]

    local = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    failed = 0
    with Client(args.scheduler) if args.scheduler else Client(**local) as cluster:
        # Each worker gets them once, and prepares them at its first query.
        shared = cluster.scatter([server, keys], broadcast=True, hash=False)
        tasks = {cluster.submit(answer, *shared, query): query for query in queries}
        for task in as_completed(tasks):
            if error := task.exception():
                failed += 1
                print(f"error: {tasks[task]}: {error}", file=sys.stderr)
    print(f"answered {len(queries) - failed} of {len(queries)} queries")
    sys.exit(1 if failed else 0)


if __name__ == "__main__":
    main()
