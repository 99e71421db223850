"""Prepared transactions on the user's server."""

import os
import signal
import subprocess

from harness import ENV, PROGRAM, Case, Server, wait_until

SCENARIO = """setup: create table t (v int)
steps:
  - A: begin; insert into t values (1); prepare transaction 'x'
  - B: select pg_sleep({seconds})
  - A: commit prepared 'x'
"""
PREPARED = "select gid from pg_prepared_xacts"


class TwoPhase(Case):
    def setUp(self):
        super().setUp()
        self.server = Server()
        self.addCleanup(self.server.close)

    def words(self, seconds):
        scenario = self.write("s.yaml", SCENARIO.format(seconds=seconds))
        return ["run", scenario, "--strategy", "read-committed", "--dsn", self.server.dsn()]

    def test_a_server_that_has_them_off(self):
        [result] = self.results(*self.words(0))
        self.assertEqual(result["verdict"], "not-applicable")
        self.assertIn("max_prepared_transactions", result["reason"])

    def test_none_outlives_a_killed_run(self):
        self.server.configure("max_prepared_transactions = 2")
        self.server.stop()
        self.server.start()

        run = subprocess.Popen([PROGRAM, *self.words(3600)], env=ENV, stdout=subprocess.PIPE, start_new_session=True)
        self.addCleanup(run.kill)
        wait_until(lambda: self.server.sql(PREPARED))

        os.killpg(run.pid, signal.SIGKILL)
        run.communicate()
        wait_until(lambda: not self.server.scratch())
        self.assertEqual(self.server.sql(PREPARED), "")
