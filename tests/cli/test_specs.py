"""Isolation specs, with isolationtester itself as the judge."""

import subprocess
import unittest

from harness import BIN, ENV, ROOT, SHARED, ServerCase, fetched

TESTER = BIN.parent / "lib/pgxs/src/test/isolation/isolationtester"
SUITE = SHARED / "data/pg-isolation"


class Specs(ServerCase):
    def reference(self, spec):
        with open(spec) as text:
            return subprocess.run([TESTER, self.server.dsn()], stdin=text, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                                  env={**ENV, "PGAPPNAME": f"isolation/{spec.stem}"}, text=True).stdout

    def test_the_transcript_is_isolationtesters(self):
        for spec in sorted((ROOT / "tests/specs").glob("*.spec")):
            with self.subTest(spec.name):
                self.assertEqual(self.call("spec", spec, "--dsn", self.server.dsn()).stdout, self.reference(spec))

    def test_specs_that_go_wrong(self):
        die = "session a step die { select pg_terminate_backend(pg_backend_pid()) }"
        for text, exit in [("setup { selct 1 } session a step s { }", 3), (die + " teardown { select 1 }", 0), (die + " step more { }", 3),
                           ("session a step x { } session b step y { } permutation x(y notices 1) y", 3)]:
            spec = self.write("bad.spec", text)
            self.assertEqual(self.call("spec", spec, exit=exit).stdout, self.reference(spec))

    def test_a_teardown_that_waits_for_a_session(self):
        spec = self.write("held.spec", "setup { create table t () } teardown { drop table t } session a step s { begin; lock t }")
        self.assertIn("the teardown waits for a lock", self.call("spec", spec, "--step-timeout", "1h", exit=3).stderr)

    def test_expected_files_and_their_alternatives(self):
        spec = self.write("one.spec", "session a\nstep s { select 1 as n }")
        transcript = self.call("spec", spec).stdout

        self.write("one.out", transcript.replace("\n1\n", "\n2\n"))
        self.assertIn("\n-2\n+1\n", self.call("spec", spec, "--expected", self.folder, exit=1).stdout)

        self.write("one_1.out", transcript)
        self.assertEqual(self.call("spec", spec, "--expected", self.folder).stdout, "ok      one\n1 of 1 match\n")

    def test_a_permutation_that_cannot_go_on_is_named_without_waiting(self):
        spec = self.write("stall.spec", "session a step hold { select pg_advisory_lock(1) } step free { select pg_advisory_unlock(1) }\n"
                          "session b step want { select pg_advisory_xact_lock(1) } step more { }\npermutation hold want more free")

        done = self.call("spec", spec, "--step-timeout", "1h", exit=3)
        self.assertIn("canceling step want: it waits for a", done.stderr)
        self.assertIn("step free:", done.stdout)

    def explored(self, spec):
        self.call("import", spec, cwd=self.folder)
        results = self.results("explore", "scenarios", "--strategy", "repeatable-read,serializable", cwd=self.folder)
        return [r["verdict"] for r in results]

    def test_an_imported_spec_gains_the_strategies(self):
        self.assertEqual(self.explored(ROOT / "tests/specs/generated.spec"), ["occurred", "prevented"])

    def test_two_specs_of_one_name_are_not_imported_into_one_file(self):
        specs = [self.write(f"{folder}/x.spec", f"session s step one {{ select '{folder}' }}") for folder in "ab"]

        done = self.call("import", *specs, cwd=self.folder, exit=2)
        self.assertIn(f"{specs[0]} and {specs[1]} would both become scenarios/x.yaml", done.stderr)
        self.assertFalse((self.folder / "scenarios").exists())

    @unittest.skipUnless(SUITE.is_dir(), "../shared/data/pg-isolation is absent")
    def test_total_cash(self):
        self.assertEqual(self.explored(SUITE / "specs/total-cash.spec"), ["occurred", "prevented"])

    @unittest.skipUnless(SUITE.is_dir(), "../shared/data/pg-isolation is absent")
    def test_postgresqls_own_suite(self):
        self.call("spec", *sorted(SUITE.glob("specs/*.spec")), "--expected", SUITE / "expected", "--pg-bin", fetched("18"))
