"""However a command ends, it keeps what it has found, leaves nothing running, and tells every format the same."""

import contextlib
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import threading
import unittest
import xml.etree.ElementTree as xml

from harness import ENV, PROGRAM, ROOT, Server, is_running, wait_until
from racing import PROGRAMS, PYTHON, RaceCase, psql

WRITES = psql("update counters set value = value + 1 where id = 1")
STUCK = "select pid from pg_stat_activity where wait_event = 'PgSleep'"


def lost_update(first_step="select v from t where id = 1", setup=""):
    steps = "".join(f"  - {who}: begin\n  - {who}: {first_step}\n    into: v\n"
                    f"  - {who}: update t set v = ${{v}} + 1 where id = 1\n  - {who}: commit\n" for who in "AB")
    return f"setup: |\n  create table t (id int primary key, v int); insert into t values (1, 0);\n  {setup}\nsteps:\n{steps}"


# It loses an update, and the orders in which a read sees an open write never end.
HANGS_LATER = """setup: create table t (id int primary key, v int); insert into t values (1, 0)
steps:
  - A: begin
  - A: select v from t where id = 1
    into: v
  - A: update t set v = ${v} + 1 where id = 1
  - A: commit
  - B: begin
  - B: select v from t where id = 1
    into: w
  - B: update t set v = ${w} + 1 where id = 1
  - B: commit
  - C: select v from t where id = 1
    into: before
  - C: select v from t where id = 1
    into: between
  - C: select v from t where id = 1
    into: after
  - C: select pg_sleep(3600)
    if: ${before} = 0 and ${between} = 1 and ${after} = 2
"""

# The first fix is a row lock. A later candidate runs at serializable, and never ends.
HANGS_AT_SERIALIZABLE = lost_update(
    "select v, pg_sleep(case current_setting('transaction_isolation') when 'serializable' then 3600 else 0 end) from t where id = 1")


class StallingRelay:
    """Leads to a server, but drops the message in which clients send `text` for the nth time."""

    def __init__(self, server, text, times):
        self.server, self.text, self.left = server, text, times
        self.stalled = threading.Event()
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.close = self.listener.close
        threading.Thread(target=self.accept, daemon=True).start()

    def dsn(self):
        return f"host=127.0.0.1 port={self.listener.getsockname()[1]} user=postgres"

    def accept(self):
        with contextlib.suppress(OSError):
            while client := self.listener.accept()[0]:
                upstream = socket.socket(socket.AF_UNIX)
                upstream.connect(f"{self.server.folder}/.s.PGSQL.{self.server.port}")
                for ends in (client, upstream), (upstream, client):
                    threading.Thread(target=self.carry, args=ends, daemon=True).start()

    def carry(self, source, target):
        with contextlib.suppress(OSError), source:
            while data := source.recv(65536):
                self.left -= self.text in data
                if self.text in data and self.left == 0:
                    self.stalled.set()
                else:
                    target.sendall(data)
            target.shutdown(socket.SHUT_WR)


class Interrupts(RaceCase):
    def launch(self, *words, server=None):
        run = subprocess.Popen([PROGRAM, words[0], "--dsn", (server or self.server).dsn(), "--format", "json", *map(str, words[1:])],
                               env=ENV, cwd=PROGRAMS, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        self.addCleanup(run.communicate)
        self.addCleanup(run.kill)
        return run

    def incomplete(self, run):
        output, errors = run.communicate(timeout=60)
        self.assertEqual(run.returncode, 3, errors)
        [result] = json.loads(output)["results"]
        self.assertEqual((result["verdict"], result["incomplete"]), ("occurred", True))
        return result

    def assert_saved_race(self, verdict="occurred"):
        [result] = self.results("run", self.folder / "saved.yaml", "--dsn", self.server.dsn(), "--strategy", "read-committed")
        self.assertEqual(result["verdict"], verdict)

    def test_explore_keeps_its_anomaly(self):
        run = self.launch("explore", self.write("s.yaml", HANGS_LATER), "--strategy", "read-committed", "--jobs", 1,
                          "--save", self.folder / "saved.yaml")
        wait_until(lambda: self.server.sql(STUCK))
        run.send_signal(signal.SIGINT)
        self.assertIs(self.incomplete(run)["safe"], False)
        self.assert_saved_race()

    def test_fix_keeps_its_fixes(self):
        run = self.launch("fix", self.write("s.yaml", HANGS_AT_SERIALIZABLE), "--save", self.folder / "saved.yaml")
        wait_until(lambda: self.server.sql(STUCK))
        run.send_signal(signal.SIGTERM)
        self.assertIn("for no key update", self.incomplete(run)["fixes"][0]["diff"])
        self.assert_saved_race("prevented")

    def test_fix_exits_with_3_when_the_server_dies(self):
        server = Server()
        self.addCleanup(server.close)
        run = self.launch("fix", self.write("s.yaml", HANGS_AT_SERIALIZABLE), server=server)
        wait_until(lambda: server.sql(STUCK))
        server.stop()
        self.incomplete(run)

    def test_fuzz_keeps_its_failing_set(self):
        # The setup runs once for the search and once to confirm the failure. Shrinking is the next to run it.
        relay = StallingRelay(self.server, b"create table item", 3)
        self.addCleanup(relay.close)
        run = self.launch("fuzz", "--strategy", "read-committed", "--jobs", 1, "--save", self.folder / "saved.yaml", server=relay)
        self.assertTrue(relay.stalled.wait(60))
        run.send_signal(signal.SIGINT)
        self.incomplete(run)
        self.assert_saved_race()

    def test_race_keeps_a_race_that_it_was_confirming(self):
        # A race leaves the counter at 11. The run after the first such one never ends.
        seen, stuck = self.folder / "seen", self.folder / "stuck"
        reads = psql("select value from counters \\gset\nupdate counters set value = :value + 1 where id = 1;\n\\echo :value")
        command = f"if [ \"$(tail -n 2 {seen} | xargs)\" = '10 10' ]; then touch {stuck}; tail -f /dev/null; fi; {reads} >> {seen}"
        run = self.launch("race", "--setup-file", "schema.sql", "--occurs-if", "(select value from counters) = 11",
                          "--save", self.folder / "saved.yaml", "--", command, command)
        wait_until(stuck.exists)
        run.send_signal(signal.SIGTERM)
        self.assertIn("--order", self.incomplete(run)["race"]["replay"])
        self.assertTrue((self.folder / "saved.yaml").exists())

    def test_race_hears_a_signal_among_large_tables(self):
        schema = self.write("big.sql", "create table t (id int primary key, v text); insert into t select i, md5(i::text) "
                                       "from generate_series(1, 90000) i")
        runs = self.write("runs", "")
        command = psql("update t set v = v where id % 2 = 0") + f"; echo >> {runs}"
        run = self.launch("race", "--setup-file", schema, "--", command, command)
        wait_until(lambda: len(runs.read_text()) >= 4)
        run.send_signal(signal.SIGTERM)
        self.assertIn("SIGTERM", run.communicate(timeout=20)[0])

    def test_nothing_outlives_a_kill(self):
        pids = self.folder / "pids"
        serve = f"setsid tail -f /dev/null & a=$!; tail -f /dev/null & echo $a $! $$ > {pids}.new; mv {pids}.new {pids}; wait"
        run = self.launch("race", "--setup-file", "schema.sql", "--serve", serve, "--", "true", "true")
        wait_until(pids.exists)
        os.kill(run.pid, signal.SIGKILL)
        wait_until(lambda: not any(map(is_running, pids.read_text().split())))
        wait_until(lambda: self.call("clean", "--dsn", self.server.dsn()) and not self.server.scratch())

    def test_a_setup_command_has_a_time_limit(self):
        result = self.race(WRITES, WRITES, flags=["--setup", "echo waiting; tail -f /dev/null", "--step-timeout", "1s"], exit=3)
        self.assertRegex(result["reason"], "--setup did not end in time.*waiting")


class ExitCodes(RaceCase):
    def junit(self, command, *words, exit):
        report = self.folder / "junit.xml"
        self.call(command, "--output", report, *words, exit=exit, cwd=PROGRAMS)
        cases = xml.parse(report).findall("testsuite/testcase")
        names = [(case.get("classname"), case.get("name")) for case in cases]
        self.assertEqual(len(names), len(set(names)))
        worst = max([0] + [{"error": 3, "failure": 1}.get(child.tag, 0) for case in cases for child in case])
        self.assertEqual(worst, exit)

    def test_junit_agrees_with_the_exit_code(self):
        dsn = ["--dsn", self.server.dsn()]
        reads = psql("select * from counters")
        self.junit("race", *dsn, "--setup-file", "schema.sql", "--", reads, reads, exit=3)
        self.junit("race", *dsn, "--setup-file", "schema.sql", "--order", "AB", "--", WRITES, WRITES, exit=0)
        self.junit("fix", ROOT / "tests/cases/never-exercised.yaml", *dsn, exit=3)
        path = self.write("s.yaml", lost_update())
        self.junit("run", path, *dsn, *dsn, exit=0)
        self.junit("run", path, *dsn, "--output", "/dev/full", exit=3)
        self.junit("report", self.write("none.json", '{"format": 1, "results": []}'), "--require-safe", exit=3)

    def test_a_program_that_crashes_in_every_run(self):
        result = self.race(WRITES, f"{WRITES}; {PYTHON} -c 'raise KeyError(\"mailer\")'", exit=3)
        self.assertEqual(result["verdict"], "error")
        self.assertRegex(result["reason"], "B exits with 1 in every run.*KeyError: 'mailer'")

    def test_no_output_overwrites_another(self):
        path, out = self.write("s.yaml", lost_update()), self.folder / "out.yaml"
        (self.folder / "link").symlink_to(self.folder)
        for save in (out, self.folder / "link/out.yaml", self.folder):
            self.assertIn("overwrite each other", self.call("explore", path, "--save", save, "-o", out, exit=2).stderr)

        transcript = self.write("expected/waits.out", "kept")
        self.call("spec", ROOT / "tests/specs/waits.spec", "--expected", transcript.parent, "-o", transcript, exit=2)
        self.assertEqual(transcript.read_text(), "kept")

    def test_diff_tells_explore_from_run(self):
        path = self.write("s.yaml", lost_update())
        files = {command: self.folder / f"{command}.json" for command in ("run", "explore")}
        for command, file in files.items():
            self.call(command, path, "--dsn", self.server.dsn(), "--strategy", "serializable", "-o", file)
        self.assertIn("from isoprobe explore", self.call("report", "--diff", *files.values(), exit=2).stderr)

        self.call("report", *files.values(), "-o", self.folder / "both.json")
        changes = self.call("report", "--diff", self.folder / "both.json", files["explore"], exit=1).stdout
        self.assertEqual(re.findall(r"\((run|explore)\)", changes), ["run"])

    def test_a_lost_update_of_a_sequence_occurs(self):
        steps = ("  - A: select last_value from s\n    into: a\n", "  - B: select last_value from s\n    into: b\n",
                 "  - A: select setval('s', ${a} + 1)\n", "  - B: select setval('s', ${b} + 1)\n")
        for order, verdict in [((0, 1, 2, 3), "occurred"), ((0, 2, 1, 3), "prevented")]:
            path = self.write("s.yaml", "setup: create sequence s\nsteps:\n  - A: begin\n  - B: begin\n"
                              + "".join(steps[i] for i in order) + "  - A: commit\n  - B: commit\n")
            self.assertEqual({result["verdict"] for result in self.results("run", path, "--dsn", self.server.dsn())}, {verdict})

    def test_an_unknown_scheme_names_the_known_ones(self):
        self.assertIn("mysql://", self.call("run", "--dsn", "sqlite:///a.db", exit=2).stderr)

    @unittest.skipUnless(shutil.which("micromamba"), "actionlint comes from conda-forge")
    def test_the_workflows_in_the_docs_are_valid(self):
        actionlint = subprocess.check_output([ROOT / "scripts/fetch-program", "actionlint"], text=True).strip() + "/actionlint"
        workflows = [text for page in (ROOT / "docs").glob("*.md") for text in re.findall(r"```yaml\n(.*?)```", page.read_text(), re.S)
                     if "jobs:" in text]
        self.assertTrue(workflows)
        for text in workflows:
            done = subprocess.run([actionlint, "-shellcheck=", "-"], input=text, text=True, capture_output=True)
            self.assertEqual(done.returncode, 0, done.stdout)
