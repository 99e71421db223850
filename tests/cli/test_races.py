"""Races inside statements, routines, commits and requests, and verdicts that are easy to get wrong.

The answers are model-labelled, and are for `explore` at read committed unless a test says otherwise.
"""

from harness import PLAIN, ROOT, Case, fetched

CASES = ROOT / "tests/cases"

# For each scenario of the group "reports": whether it has the anomaly, and the causes of its race aborts.
REPORTS = {
    "rpc-payout": (True, []),
    "deferred-last-admin": (True, []),
    "cte-upsert": (False, ["23505"]),
    "bulk-upsert-deadlock": (False, ["40P01"]),
    "fk-deadlock": (False, ["40P01"]),
    "index-migration": (False, ["40P01"]),
    "listen-gap": (True, []),
    "lock-queue": (True, []),
    "two-phase": (True, []),
}

# For each of tests/cases: `safe` under each strategy named.
VERDICTS = {
    "one-statement-skew": {"read-committed": False, "serializable": True},
    "autocommit-lost-update": dict.fromkeys(PLAIN, False),
    "autocommit-optimistic": {"read-committed": True},
    "function-in-transaction": {"read-committed": False, "no-transaction": False},
    "deadlock-in-function": {"read-committed": True},
    "begin-sets-the-clock": {"read-committed": False},
    "rollback-hides-read": {"read-committed": False, "repeatable-read": True},
    "ordered-by-json": {"read-committed": False},
    "random-pick": {"read-committed": None},
    "never-exercised": {"read-committed": None},
    "optimistic-in-transaction": {"read-committed": False},
    "try-lock-skips": {"read-committed": True},
    "unlock-after-abort": {"serializable": True},
    "duration": {"read-committed": True, "serializable": True},
    "view-of-generated-ids": {"read-committed": True},
    "caught-foreign-key": {"advisory-lock": True},
}


class Answers:
    """Mixed into a case for each end of the range of servers."""

    def explore(self, path, strategies="read-committed", version=None):
        return self.results("explore", path, "--strategy", strategies, "--pg-bin", fetched(version or self.version))

    def test_reports(self):
        found = {result["scenario"]: result for result in self.explore("reports")}
        self.assertEqual(set(found), {name + twin for name in REPORTS for twin in ("", "-fixed")})

        for name, (occurs, causes) in REPORTS.items():
            with self.subTest(name):
                self.assertEqual(found[name]["verdict"], "occurred" if occurs else "prevented")
                self.assertEqual(list(found[name]["race_aborts"]), causes)

                twin = found[name + "-fixed"]
                self.assertEqual(twin["verdict"], "prevented")
                self.assertEqual(list(twin["race_aborts"]), ["55P03"] if name == "lock-queue" else [])
                # Too many rows to try every order, and an index build that no pause gets into.
                is_unproven = name in ("bulk-upsert-deadlock", "index-migration")
                self.assertEqual(twin["safe"], None if is_unproven else True, twin.get("reason"))

        orders = [found[name]["orders"] for name in ("fk-deadlock", "index-migration")]
        self.assertEqual([(each["aborted"], each["total"]) for each in orders], [(40, 70), (12, 20)])
        self.assertIn("P0001", [abort["cause"] for abort in found["deferred-last-admin-fixed"]["aborts"]])

    def test_verdicts(self):
        self.assertEqual({path.stem for path in CASES.iterdir()}, set(VERDICTS))
        for name, wanted in VERDICTS.items():
            with self.subTest(name):
                version = "13" if name == "view-of-generated-ids" and self.version == "10" else None
                results = {r["strategy"]: r for r in self.explore(CASES / f"{name}.yaml", ",".join(wanted), version)}
                self.assertEqual({strategy: result["safe"] for strategy, result in results.items()}, wanted)
                self.check_details(name, results)

    def check_details(self, name, results):
        if name == "one-statement-skew":
            self.assertEqual(list(results["serializable"]["race_aborts"]), ["40001"])
        if name == "deadlock-in-function":
            self.assertEqual(list(results["read-committed"]["race_aborts"]), ["40P01"])
        if name == "never-exercised":
            self.assertIn("no order ran steps 3 and 7", results["read-committed"]["reason"])

    def test_a_hint_names_the_key_that_makes_it_safe(self):
        path, step, key = CASES / "optimistic-in-transaction.yaml", "version = ${version}\n", "abort_if: ${rows} = 0"
        self.assertTrue(any(note.endswith(key) for note in self.explore(path)[0]["notes"]))

        [result] = self.explore(self.write("checked.yaml", path.read_text().replace(step, f"{step}    {key}\n")))
        self.assertEqual((result["safe"], list(result["race_aborts"])), (True, ["gave-up"]))


class Oldest(Answers, Case):
    version = "10"


class Newest(Answers, Case):
    version = "19"


class Findings(Case):
    def test_an_interrupted_order_is_shown_saved_and_replayed(self):
        saved = self.folder / "found.yaml"
        done = self.call("explore", CASES / "function-in-transaction.yaml", "--strategy", "no-transaction", "--save", saved)
        self.assertIn("in next_number, before line 5", " ".join(done.stdout.split()))

        [result] = self.results("run", saved, "--strategy", "no-transaction")
        self.assertEqual((result["verdict"], result["final"][0]["rows"]), ("occurred", [["1", "11"]]))

    def test_a_deadlock_of_six_rows_is_a_finding(self):
        text = (ROOT / "scenarios/reports/bulk-upsert-deadlock.yaml").read_text().replace("250", "6")
        path = self.write("six.yaml", "".join(line for line in text.splitlines(True) if "pause" not in line and "resume" not in line))
        words = ["explore", path, "--strategy", "read-committed"]

        saved = self.folder / "found.yaml"
        done = self.call(*words, "--fail-on-abort", "deadlock", "--save", saved, exit=1)
        self.assertIn("no wrong result, but deadlocks", done.stdout)
        self.assertRegex(done.stdout, r"A \(step 1\) waits for B\.")
        self.assertEqual([a["cause"] for a in self.results("run", saved, "--strategy", "read-committed")[0]["aborts"]], ["40P01"])

        self.call(*words, "--fail-on-abort", "unique", "--require-safe")
        self.call(*words, "--whole-steps", "--require-safe", exit=3)

    def test_setting_a_sequence_is_never_called_safe(self):
        steps = "".join(f"  - {who}: begin\n  - {who}: select last_value from s\n    into: {who}\n"
                        f"  - {who}: select setval('s', ${{{who}}} + 1)\n  - {who}: insert into t values (1)\n  - {who}: commit\n"
                        for who in "ab")
        path = self.write("sequence.yaml", f"setup: create sequence s; create table t (n int)\nsteps:\n{steps}")
        [result] = self.results("explore", path, "--strategy", "read-committed")
        self.assertIs(result["safe"], False)

    def test_jobs_and_shards_find_the_same(self):
        words = ["explore", CASES / "deadlock-in-function.yaml", CASES / "never-exercised.yaml", "--strategy", "read-committed,for-update"]
        shards = [self.folder / f"{number}.json" for number in (1, 2)]
        for number, path in enumerate(shards, 1):
            self.call(*words, "--shard", f"{number}/2", "--output", path)

        whole = self.results(*words, "--jobs", 1)
        self.assertEqual(self.results(*words, "--jobs", 3), whole)
        self.assertEqual(self.results("report", *shards), whole)

    def test_stress_meets_a_lost_update_and_not_its_fix(self):
        results = self.results("stress", "lost-update", "--strategy", "read-committed,repeatable-read,for-update", "--rounds", 100)
        self.assertEqual([(r["stress"]["rounds"], r["stress"]["occurred"] > 0, list(r["race_aborts"])) for r in results],
                         [(100, True, []), (100, False, ["40001"]), (100, False, [])])
        self.assertTrue(all(r["stress"]["commits_per_second"] > 0 for r in results))
        self.call("stress", "lost-update", "--strategy", "read-committed", "--fail-on-anomaly", exit=1)
