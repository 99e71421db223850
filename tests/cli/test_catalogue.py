"""The catalogue against published results. The tables are stated here, so that expected/ cannot vouch for itself."""

import json

from harness import PLAIN, Case, fetched, isoprobe

ANOMALIES = "G0 G1a G1b G1c OTV PMP P4 G-single G2-item G2".split()

# Martin Kleppmann's Hermitage; advisory-lock from Onno Vos's "Guardians of consistency". + prevented, - occurs.
HERMITAGE = {
    "read-committed": "+++++-----",
    "repeatable-read": "++++++++--",
    "serializable": "++++++++++",
    "advisory-lock": "++++++++++",
    "no-transaction": "----------",
}

# Tencent's 3TS Coo, schedules 1 to 33. Passed, Anomaly, Rolled back, Deadlock.
COO = {
    "read-committed": "PPPPPAPPPPPPPAPPPAPPDDAAADAAAAAAA",
    "repeatable-read": "PPPPRAARRRPPPARRRRRRDDRRRDPRPRAAA",
    "serializable": "PPPPRRRRRRPPPRRRRRRRDDRRRDPRPRRRR",
}

APPLICATIONS = {
    "advisory-lock-after-snapshot": "PAR",
    "budget-lock-and-sum": "AAR",
    "delete-then-insert": "AAR",
    "get-or-create-duplicate": "AAR",
    "get-or-create-savepoint": "PAA",
    "queue-double-claim": "ARR",
}

CYCLES = {"P4": ["rw", "ww"], "G-single": ["rw", "wr"], "PMP": ["rw", "wr"], "G2-item": ["rw", "rw"], "G2": ["rw", "rw"]}


def letter(result):
    causes = {abort["cause"] for abort in result["aborts"]}
    if result["verdict"] != "prevented":
        return {"occurred": "A"}.get(result["verdict"], "?")
    return "D" if "40P01" in causes else "R" if "40001" in causes else "P"


class Catalogue(Case):
    @classmethod
    def setUpClass(cls):
        cls.done = isoprobe("run", "--format", "json")
        cls.all = json.loads(cls.done.stdout)["results"]

    def pick(self, **wanted):
        found = [result for result in self.all if all(result.get(key) == value for key, value in wanted.items())]
        self.assertTrue(found, wanted)
        return found

    def test_every_result_has_an_expected_outcome_and_agrees_with_it(self):
        self.assertEqual([(r["scenario"], r["strategy"], r.get("differences"), r.get("reason")) for r in self.all
                          if r.get("expected") not in ("matches", "known-bug")], [])
        self.assertEqual(self.done.returncode, 0)

    def test_hermitage(self):
        for strategy, published in HERMITAGE.items():
            verdicts = [{r["verdict"] for r in self.pick(group="hermitage", anomaly=name, strategy=strategy)} for name in ANOMALIES]
            self.assertEqual("".join("+" if v == {"prevented"} else "-" if "occurred" in v else "?" for v in verdicts), published)

    def test_every_hermitage_check_can_fail(self):
        self.assertEqual(len({r["scenario"] for r in self.pick(group="hermitage", verdict="occurred")}), 15)

    def test_hermitage_cycles(self):
        for strategy in PLAIN[:2]:
            for result in self.pick(group="hermitage", strategy=strategy, verdict="occurred"):
                wanted = ["rw", "rw", "wr"] if result["scenario"].startswith("14") else CYCLES[result["anomaly"]]
                self.assertEqual(sorted(edge["kind"] for edge in result["cycle"]), wanted, result["scenario"])
                self.assertEqual(result["cycle_class"] == "G2", result["scenario"].startswith("13"))

    def test_coo(self):
        for strategy, published in COO.items():
            self.assertEqual("".join(map(letter, self.pick(group="coo", strategy=strategy))), published)

    def test_applications(self):
        for name, wanted in APPLICATIONS.items():
            self.assertEqual("".join(letter(self.pick(scenario=name, strategy=level)[0]) for level in PLAIN), wanted, name)

    def test_the_only_exceptions_at_serializable_are_documented(self):
        odd = [r["scenario"] for r in self.pick(strategy="serializable") if not r["serializable"] and "known_bug" not in r]
        self.assertEqual(odd, ["get-or-create-savepoint", "job-before-commit", "ledger-latest-by-now", "mail-sent-twice"])

    def test_write_skew_under_advisory_locks(self):
        [result] = self.pick(scenario="12-write-skew", strategy="advisory-lock")
        steps = result["steps"]
        self.assertEqual((steps[4]["waited_for"], steps[5]["error_code"], steps[6]["sent"][0]["tag"]), (["T2"], "40P01", "COMMIT"))
        self.assertTrue(steps[4]["sent"][0]["added"])

    def test_absent_keys(self):
        verdicts = [self.pick(scenario="absent-keys", strategy=name)[0]["verdict"] for name in ("for-share", "advisory-lock")]
        self.assertEqual(verdicts, ["occurred", "prevented"])

    def test_a_needless_abort_is_told_from_a_needed_one(self):
        self.assertEqual([r["scenario"] for r in self.pick(needless_abort=True)], ["disjoint-keys"])

    def test_a_skipped_number_is_a_bug_in_a_serializable_run(self):
        [result] = self.pick(scenario="cursor", strategy="serializable")
        self.assertEqual((result["verdict"], result["serializable"]), ("occurred", True))

    def test_runs_repeat_whatever_the_jobs(self):
        self.assertEqual(self.results("run", "--jobs", 5), self.all)

    def test_time_outs_give_the_same_outcomes(self):
        results = self.results("run", "hermitage", "--detect", "timeout", "--jobs", 14)
        self.assertEqual([(r["verdict"], r["aborts"]) for r in results],
                         [(r["verdict"], r["aborts"]) for r in self.pick(group="hermitage")])


class Versions(Case):
    def test_the_oldest_and_the_newest(self):
        done = self.call("run", "--pg-bin", fetched("10"), "--pg-bin", fetched("19"))
        self.assertIn("Where the servers differ\n", done.stdout)
        self.assertIn("known bug of this version, fixed in", done.stdout)

    def test_server_bugs(self):
        words = [word for version in ("15.0", "17.0", "19") for word in ("--pg-bin", fetched(version))]
        wrong = {(r["scenario"], r["server"]) for r in self.results("run", "server-bugs", *words) if r.get("expected") == "known-bug"}

        for name, servers in {"generated-column-stale": {"15.0"}, "partition-recheck": {"15.0"}, "merge-lost-update": {"17.0"},
                              "on-conflict-unseen-read": {"15.0", "17.0"}}.items():
            self.assertEqual({server for scenario, server in wrong if scenario == name}, servers, name)

    def test_syntax_newer_than_the_parser_runs_under_every_strategy(self):
        path = self.write("new.yaml", "setup: create table t (n int); insert into t values (1_000)\nsteps:\n"
                          "  - a: update t set n = 0x10 returning with (old as was) was.n\n    into: n\noccurs_if: ${n} = 1_000")

        results = self.results("run", path, "--pg-bin", fetched("19"), "--strategy", "serializable,advisory-lock")
        self.assertEqual([r["verdict"] for r in results], ["occurred", "occurred"])
