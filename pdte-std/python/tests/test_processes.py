"""Threads, signals, terminals, notebooks and worker processes."""

import multiprocessing
import os
import pty
import re
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from common import EXAMPLES, NUMBERS, PEOPLE, ROOT, WORDS, assert_same, forest
from jupyter_client.manager import start_new_kernel

import pdte

# More work than any machine does in a test's time. Only a signal ends it.
ENDLESS = f"""
import numpy as np, pdte
pdte.predict({str(EXAMPLES / "cancer.json")!r}, np.zeros((100_000, 30)), protocol="folklore")
"""
BAR = re.compile(r"\[#* *\] +\d+% predicting")


def python(*args, **options):
    return subprocess.run([sys.executable, *map(str, args)], capture_output=True, text=True, timeout=300, **options)


def test_another_thread_runs_while_a_server_evaluates(server, client, keys):
    query, is_evaluating, turns = client.encrypt(PEOPLE[:10]), threading.Event(), []

    def watch():
        is_evaluating.wait()
        while is_evaluating.is_set():
            turns.append(None)
            time.sleep(0.001)

    # The interpreter is never asked to switch, so the other thread runs only where its lock is let go.
    interval, other = sys.getswitchinterval(), threading.Thread(target=watch)
    sys.setswitchinterval(1000)
    try:
        other.start()
        is_evaluating.set()
        server.evaluate(keys, query)
        seen = len(turns)
    finally:
        is_evaluating.clear()
        sys.setswitchinterval(interval)
    other.join()
    assert seen > 0


def test_threads_share_a_server_and_a_client(model, server, client, keys):
    def predict(row):
        return client.predict(server.evaluate(keys, client.encrypt(PEOPLE[row : row + 1])))

    with ThreadPoolExecutor(4) as pool:
        assert_same(np.concatenate(list(pool.map(predict, range(8)))), model.predict(PEOPLE[:8]))


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="it counts threads in /proc")
def test_ctrl_c_stops_the_work_and_leaves_the_server_usable(model, server, client, keys):
    query, threads = client.encrypt(PEOPLE[:1]), set(os.listdir("/proc/self/task"))
    queries = query * 300
    # A shell's background job starts with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        server.evaluate(keys, queries)
    # The rest of the queries would outlast a few more, if they went on.
    for _ in range(10):
        assert_same(client.predict(server.evaluate(keys, query)), model.predict(PEOPLE[:1]))
    assert set(os.listdir("/proc/self/task")) <= threads


def test_a_terminal_shows_progress_until_ctrl_c():
    screen, terminal = pty.openpty()
    with subprocess.Popen(["timeout", "120", sys.executable, "-c", ENDLESS], stderr=terminal) as process:
        os.close(terminal)
        shown = ""
        while not BAR.search(shown):
            shown += os.read(screen, 1000).decode()
        process.send_signal(signal.SIGINT)
        while "KeyboardInterrupt" not in shown:
            shown += os.read(screen, 1000).decode()
    os.close(screen)
    assert re.search(r"\r +\rTraceback", shown) and "panicked" not in shown


def test_a_notebook_shows_progress_until_it_is_interrupted(tmp_path):
    kernel, notebook = start_new_kernel(extra_arguments=["--HistoryManager.enabled=False"], cwd=tmp_path)
    try:
        notebook.execute(ENDLESS)
        while not BAR.search(notebook.get_iopub_msg(timeout=120)["content"].get("text", "")):
            pass
        kernel.interrupt_kernel()
        replies = iter(lambda: notebook.get_shell_msg(timeout=120), None)
        reply = next(reply for reply in replies if reply["msg_type"] == "execute_reply")
        assert reply["content"]["ename"] == "KeyboardInterrupt"
    finally:
        notebook.stop_channels()
        kernel.shutdown_kernel(now=True)


def test_a_pipe_shows_progress_only_if_asked(server, client, monkeypatch, capsys):
    monkeypatch.setattr("pdte._progress.DELAY_SECONDS", 0)
    for wanted in (None, True):
        pdte.Client(server.card, progress=wanted).encrypt(PEOPLE)
        assert ("encrypting" in capsys.readouterr().err) == bool(wanted)


@pytest.mark.parametrize("method", ["spawn", "fork"])
def test_a_server_and_keys_go_to_worker_processes(model, server, client, keys, method):
    queries = [client.encrypt(PEOPLE[row : row + 1]) for row in range(3)]
    with ProcessPoolExecutor(2, multiprocessing.get_context(method)) as pool:
        responses = list(pool.map(partial(server.evaluate, keys), queries, timeout=300))
    assert_same(client.predict(b"".join(responses), b"".join(queries)), model.predict(PEOPLE[:3]))


def test_the_dask_example_answers_a_folder(model, server, client, tmp_path):
    pdte.save(model, tmp_path / "model.json")
    files = {f"{row}.query": client.encrypt(PEOPLE[row : row + 1]) for row in range(5)}
    for name, message in (
        files | {"card": server.card, "keys": client.keys(), "bad.query": files["0.query"][:-1]}
    ).items():
        (tmp_path / name).write_bytes(message)
    example = ROOT / "pdte-std/python/examples/dask_folder.py"
    run = python(example, "model.json", "card", "keys", ".", cwd=tmp_path)
    assert (run.returncode, run.stdout) == (1, "answered 5 of 6 queries\n"), run.stderr
    assert "bad.query: the message is truncated" in run.stderr
    responses = b"".join((tmp_path / f"{row}.response").read_bytes() for row in range(5))
    assert_same(client.predict(responses, b"".join(files.values())), model.predict(PEOPLE[:5]))

    (tmp_path / "0.query").write_bytes(client.encrypt(PEOPLE[5:8]))
    (tmp_path / "1.query").write_bytes(b"broken")
    assert python(example, "model.json", "card", "keys", ".", cwd=tmp_path).stdout == "answered 1 of 3 queries\n"
    assert_same(client.predict((tmp_path / "0.response").read_bytes()), model.predict(PEOPLE[5:8]))
    assert not (tmp_path / "1.response").exists()


def test_a_saved_pipeline_needs_no_library_but_numpy(model, tmp_path):
    pdte.save(model, tmp_path / "model.json")
    script = """
import sys
before = set(sys.modules)
import pdte
print(*pdte.predict("model.json", [[40, 2e4, "Oslo", "A"]]))
print(*sorted({name.partition(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names))
"""
    run = python("-c", script, cwd=tmp_path)
    label = model.predict(PEOPLE[:1].assign(age=40, town="Oslo", grade="A", **{"net income": 2e4}))[0]
    assert run.stdout == f"{label}\nnumpy pdte\n", run.stderr


def test_a_pickled_server_that_names_its_format_opens():
    model = forest().fit(NUMBERS, WORDS)
    contents, schema, card, keywords, progress = pdte.Server(model).__getstate__()
    server, client = object.__new__(pdte.Server), pdte.Client(card)
    server.__setstate__((contents, schema, card, keywords | {"format": 2}, progress))
    response = server.evaluate(server.load_keys(client.keys()), client.encrypt(NUMBERS[:1]))
    assert_same(client.predict(response), model.predict(NUMBERS[:1]))


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_docs_examples_run(page, tmp_path):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    run = python("-W", "error", "-c", "\n".join(examples), cwd=tmp_path, env=os.environ | {"no_proxy": "*"})
    assert run.returncode == 0 and run.stdout, run.stderr
