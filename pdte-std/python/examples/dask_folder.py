"""Answer a folder of one client's queries on a Dask cluster: NAME.query gets NAME.response beside it.

Queries that have their response are passed over, so a run that was stopped can be started again. NAME.answered
holds the hash of the query that the response is for, so a query that was written anew is answered anew.
"""

import argparse
import hashlib
import sys
from pathlib import Path

from dask.distributed import Client, as_completed

import pdte


def is_answered(query: Path) -> bool:
    """Whether its response is there, and is for these very bytes."""
    record = query.with_suffix(".answered")
    is_whole = query.is_file() and record.exists() and query.with_suffix(".response").exists()
    return is_whole and record.read_bytes() == hashlib.sha256(query.read_bytes()).digest()


def answer(server: pdte.Server, keys: pdte.Keys, query: Path) -> None:
    """Write one response, whole or not at all. Workers need to see the same folder."""
    asked, partial = query.read_bytes(), query.with_suffix(".partial")
    partial.write_bytes(server.evaluate(keys, asked))
    partial.replace(query.with_suffix(".response"))
    query.with_suffix(".answered").write_bytes(hashlib.sha256(asked).digest())


def main() -> None:
    """Answer the folder that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("model", "card", "keys", "folder"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--scheduler", help="a cluster's address. By default two workers start on this machine")
    args = parser.parse_args()

    queries = [path.resolve() for path in args.folder.iterdir() if path.suffix == ".query"]
    queries = [query for query in queries if not is_answered(query)]
    # An old response would pass for the new one if this run failed.
    for query in queries:
        query.with_suffix(".response").unlink(missing_ok=True)

    # With one thread for each query, Dask decides how many run at once.
    server = pdte.Server(args.model, card=args.card.read_bytes(), threads=1)
    keys = server.load_keys(args.keys.read_bytes())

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
