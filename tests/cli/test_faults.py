"""Each fault names its cause, keeps the finished results, prevents nothing and leaves nothing behind."""

import json
import os
import resource
import signal
import subprocess
from pathlib import Path

from harness import BIN, ENV, PROGRAM, ROOT, ServerCase, wait_until

LIBRARY_LEAKS = f'print_suppressions=0:suppressions="{ROOT}/tests/cli/library-leaks.supp"'
STUCK = "select pid from pg_stat_activity where wait_event = 'PgSleep'"


class Faults(ServerCase):
    def setUp(self):
        super().setUp()
        self.folder.chmod(0o755)
        self.write("s/1.yaml", "steps: [T1: select 1]")
        self.write("s/2.yaml", "steps: [T1: select pg_sleep(3600)]")
        self.write("s/3.yaml", "steps: [T1: select 3]")

    def launch(self, *words):
        run = subprocess.Popen([PROGRAM, "run", self.folder / "s", "--strategy", "serializable", "--jobs", "1", "--format", "json", *words],
                               env={**ENV, "TMPDIR": str(self.folder), "LSAN_OPTIONS": LIBRARY_LEAKS},
                               stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        self.addCleanup(run.communicate)
        self.addCleanup(run.kill)
        return run

    def stuck_on_the_server(self, *words):
        run = self.launch("--dsn", self.server.dsn(), *words)
        return run, wait_until(lambda: self.server.sql(STUCK))

    def stuck_on_a_throwaway(self):
        run = self.launch()
        socket = wait_until(lambda: list(self.folder.glob("isoprobe-cluster-*/.s.PGSQL.5432")))[0]

        ask = [BIN / "psql", "-XAt", f"host={socket.parent} user=postgres", "-c", STUCK]
        backend = wait_until(lambda: subprocess.run(ask, env=ENV, capture_output=True, text=True).stdout.strip())
        self.assertEqual(socket.parent.stat().st_mode & 0o777, 0o700)
        return run, backend

    def ends(self, run, cause, last="error"):
        output, errors = run.communicate(timeout=60)
        results = json.loads(output)["results"]
        self.assertEqual((run.returncode, [r["verdict"] for r in results]), (3, ["prevented", "error", last]), errors)
        self.assertRegex(results[1]["reason"], cause)
        return errors

    def test_a_backend_terminated(self):
        run, backend = self.stuck_on_the_server()
        self.server.sql(f"select pg_terminate_backend({backend})")
        self.ends(run, "lost its connection: terminating connection", last="prevented")
        self.assertEqual(self.server.scratch(), [])

    def test_a_step_that_takes_too_long(self):
        self.ends(self.launch("--dsn", self.server.dsn(), "--step-timeout", "1s"), "did not finish within 1s", last="prevented")
        self.assertEqual((self.server.scratch(), self.server.sql(STUCK)), ([], ""))

    def test_the_server_stopped(self):
        run, _ = self.stuck_on_the_server()
        self.server.stop()
        try:
            self.assertIn("isoprobe clean", self.ends(run, "connection"))
        finally:
            self.server.start()

        self.assertIn("Removed database isoprobe_scratch_", self.call("clean", "--dsn", self.server.dsn()).stdout)
        self.assertEqual(self.server.scratch(), [])

    def test_a_server_that_stops_answering(self):
        run, _ = self.stuck_on_the_server("--step-timeout", "2s")
        processes = self.server.processes()

        try:
            for pid in processes:
                os.kill(pid, signal.SIGSTOP)
            self.ends(run, "the server has not answered")
        finally:
            for pid in processes:
                os.kill(pid, signal.SIGCONT)

        self.call("run", self.folder / "s/1.yaml", "--dsn", self.server.dsn())
        self.assertEqual((self.server.scratch(), self.server.sql(STUCK)), ([], ""))

    def test_too_many_connections(self):
        self.server.sql("create role few login createdb connection limit 4")
        results = self.results("run", self.folder / "s/1.yaml", "33-step-iat", "--strategy", "serializable", "--jobs", 1,
                               "--dsn", self.server.dsn("few"), exit=3)
        self.assertEqual([r["verdict"] for r in results], ["prevented", "error"])
        self.assertIn("too many connections", results[1]["reason"])
        self.assertEqual(self.server.scratch(), [])

    def test_signals(self):
        for number in (signal.SIGINT, signal.SIGTERM):
            run, _ = self.stuck_on_the_server()
            run.send_signal(number)
            self.ends(run, f"interrupted by {number.name}")
            self.assertEqual((self.server.scratch(), self.server.sql(STUCK)), ([], ""))

            run, backend = self.stuck_on_a_throwaway()
            run.send_signal(number)
            self.ends(run, f"interrupted by {number.name}")
            self.assertEqual((list(self.folder.glob("isoprobe-*")), Path("/proc", backend).exists()), ([], False))

    def test_what_sigkill_leaves_is_cleaned_and_a_live_run_is_not(self):
        clean = ["clean", "--dsn", self.server.dsn()]
        here = {"env": {"TMPDIR": str(self.folder)}}
        remote, _ = self.stuck_on_the_server()
        local, backend = self.stuck_on_a_throwaway()

        self.call(*clean, **here)
        self.assertEqual((len(self.server.scratch()), len(list(self.folder.glob("isoprobe-*")))), (1, 1))

        for run in (remote, local):
            run.kill()
            run.wait()
        wait_until(lambda: not Path("/proc", backend).exists()
                   and self.server.sql("select count(*) from pg_locks where locktype = 'advisory'") == "0")

        self.call(*clean, **here)
        self.assertEqual((self.server.scratch(), list(self.folder.glob("isoprobe-*")), self.server.sql(STUCK)), ([], [], ""))

    def drop_behind_an_exclusive_claim(self):
        """A run whose last scenario is over, and a session that has the server to itself as cursor-xmin would."""
        waiting = "select mode from pg_locks where locktype = 'advisory' and not granted"
        (self.folder / "s/3.yaml").unlink()
        run, backend = self.stuck_on_the_server()

        other = subprocess.Popen([BIN / "psql", "-Xq", self.server.dsn()], env=ENV, stdin=subprocess.PIPE,
                                 stdout=subprocess.DEVNULL, text=True)
        self.addCleanup(other.wait)
        self.addCleanup(other.stdin.close)
        print("select pg_advisory_lock(x'69736F70'::int, 0);", file=other.stdin, flush=True)
        wait_until(lambda: self.server.sql(waiting) == "ExclusiveLock")

        self.server.sql(f"select pg_cancel_backend({backend})")
        wait_until(lambda: self.server.sql(waiting) == "ShareLock")
        self.assertEqual(len(self.server.scratch()), 1)
        return run, other

    def test_a_drop_waits_until_the_server_is_released(self):
        run, other = self.drop_behind_an_exclusive_claim()
        other.stdin.close()
        run.communicate(timeout=60)
        self.assertEqual(self.server.scratch(), [])

    def test_after_a_signal_a_drop_does_not_wait(self):
        run, _ = self.drop_behind_an_exclusive_claim()
        run.send_signal(signal.SIGINT)
        run.communicate(timeout=60)
        self.assertEqual(self.server.scratch(), [])

    def test_a_full_disk(self):
        words = ["run", self.folder / "s/1.yaml", "--dsn", self.server.dsn(), "--format", "json", "--output"]
        done = self.call(*words, "/dev/full", exit=3)
        self.assertIn("cannot write /dev/full: No space left on device", done.stderr)
        self.assertEqual(len(json.loads(done.stdout)["results"]), 7)

        earlier = self.write("out/results.json", "earlier results")
        self.call(*words, earlier, exit=3, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)))
        self.assertEqual([path.read_text() for path in earlier.parent.iterdir()], ["earlier results"])
