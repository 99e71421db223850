"""What large tables, long requests and many programs cost, counted in runs; and the bounds that a user can set."""

import json

from harness import ROOT
from racing import RaceCase, psql

WALLETS = "create table wallet (id int primary key, coins int); insert into wallet select n, 9 from generate_series(1, %d) n;"
LOST_UPDATE = ROOT / "tests/truth/load-then-save.yaml"


def spend(lock="", idle_reads=0):
    return psql("begin;" + "select coins from wallet where id = 2;" * idle_reads +
                f"select coins from wallet where id = 1 {lock} \\gset\nupdate wallet set coins = :coins - 1 where id = 1; commit;")


class LargeTables(RaceCase):
    def test_a_race_among_more_rows_than_a_reply_may_have_shows_only_those_that_changed(self):
        result = self.race(spend(), spend(), schema=WALLETS % 150_000, exit=1)
        [table] = result["final"]
        self.assertEqual((table["partial"], table["rows"]), (True, [["1", "8", "new"], ["1", "9", "gone"]]))

    def test_the_log_of_changes_adds_no_abort(self):
        programs = [psql(f"begin isolation level serializable; update wallet set coins = 0 where id = {key}; commit;")
                    for key in (1, 9000)]
        result = self.race(*programs, schema=WALLETS % 10_000, flags=["--no-reduction"], exit=0)
        self.assertEqual((result["safe"], result["race_aborts"], result["orders"]["waited"]), (True, {}, 0))

    def test_a_program_that_goes_by_the_order_of_rows_finds_it_as_the_setup_left_it(self):
        first = psql("update wallet set coins = coins + 1 where id = (select id from wallet limit 1 offset 2)")
        other = psql("select coins from wallet where id = 3; update wallet set coins = 0 where id = 7")
        condition = ["--occurs-if", "(select coins from wallet where id = 3) <> 10", "--no-reduction"]
        self.assertEqual(self.race(first, other, schema=WALLETS % 10_000, flags=condition, exit=0)["verdict"], "prevented")

    def test_one_row_that_is_made_of_many_finds_them_as_the_setup_left_them(self):
        for query in ("select (array(select id from wallet))[1]", "select first_value(id) over () from wallet order by id limit 1"):
            path = self.write("s.yaml", f"setup: {WALLETS % 10_000}\noccurs_if: ${{first}} <> 1\nsteps:\n  - A: {query}\n    into: first\n"
                                        "  - A: update wallet set coins = 1 where id = 1\n  - B: select 1\n")
            [result] = self.results("explore", path, "--dsn", self.server.dsn(), "--strategy", "read-committed", "--no-reduction")
            self.assertEqual(result["verdict"], "prevented", query)


class Crowds(RaceCase):
    def test_six_programs_meet_their_race_in_a_few_runs(self):
        self.assertLessEqual(self.race(*[spend()] * 6, schema=WALLETS % 2, exit=1)["race"]["runs"], 30)

    def test_equal_programs_are_interchangeable(self):
        for lock, code in (("for update", 0), ("for key share", 1)):
            with self.subTest(lock=lock):
                few, many = (self.race(spend(lock), spend(lock), schema=WALLETS % 2, flags=flags, exit=code)
                             for flags in ([], ["--no-reduction"]))
                self.assertEqual(few["safe"], many["safe"])
                self.assertLessEqual(few["race"]["runs"], many["race"]["runs"])

    def test_idle_reads_add_no_run(self):
        short, long = (self.race(*[spend("for update", reads)] * 2, schema=WALLETS % 2, exit=0) for reads in (1, 300))
        self.assertEqual((long["safe"], long["race"]["runs"]), (True, short["race"]["runs"]))


class Bounds(RaceCase):
    def explore(self, *flags, exit=0):
        return self.call("explore", LOST_UPDATE, "--dsn", self.server.dsn(), "--strategy", "read-committed", *flags, exit=exit).stdout

    def test_a_bound_on_preemptions_proves_only_what_is_within_it(self):
        [none], [one] = (json.loads(self.explore("--preemptions", bound, "--format", "json"))["results"] for bound in (0, 1))
        self.assertEqual((none["safe"], none["preemptions"], one["safe"]), (None, 0, False))
        self.assertIn("No order with at most 0 preemptions fails.", self.explore("--preemptions", 0))
        self.explore("--preemptions", 0, "--require-safe", exit=3)

    def test_race_within_the_bound_passes_without_a_proof(self):
        self.assertIsNone(self.race(spend(), spend(), schema=WALLETS % 2, flags=["--preemptions", 0], exit=0)["safe"])
        self.assertIs(self.race(spend(), spend(), schema=WALLETS % 2, flags=["--preemptions", 1], exit=1)["safe"], False)

    def test_the_time_limit_ends_a_search_that_would_not(self):
        path = self.write("s.yaml", "setup: create table t (n int)\nsteps:\n  - A: select pg_sleep(1000)\n  - B: select 1\n")
        done = self.call("explore", path, "--dsn", self.server.dsn(), "--time-limit", "1s", "--step-timeout", "900s", exit=3)
        self.assertIn("--time-limit", done.stderr)
        self.assertEqual(self.server.scratch(), [])

    def test_bad_bounds_are_refused(self):
        for flag, value in (("--time-limit", "soon"), ("--preemptions", "-1")):
            self.assertIn(flag, self.call("explore", LOST_UPDATE, flag, value, exit=2).stderr)
