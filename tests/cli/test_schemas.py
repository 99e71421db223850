"""Real schemas: loading them as they are, judging them rightly, and paying only for what the steps touch."""

import json
import resource
import signal
import subprocess

from harness import ENV, PROGRAM, Case, ServerCase, fetched, wait_until
from schema_inputs import FORCED, WALLET, inserts, side_tables, top_ups

LOST_UPDATE = ["occurred"] * 2 + ["prevented"] * 5


class SchemaCase(Case):
    def scenario(self, dump, **keys):
        self.write("dump.sql", dump)
        return self.write("case.yaml", top_ups(setup_file="dump.sql", **keys))

    def verdicts(self, *words):
        return [result["verdict"] for result in self.results("run", *words)]


class Loading(SchemaCase):
    def test_the_forms_of_a_dump(self):
        for name, dump in {
            "quoted": 'CREATE SCHEMA "public";\n' + WALLET,
            "clean": "DROP SCHEMA IF EXISTS public;\nCREATE SCHEMA public;\n" + WALLET,
            "newer setting in a transaction": f"BEGIN;\nSET LOCAL transaction_timeout = 0;\n{WALLET}COMMIT;\n",
        }.items():
            with self.subTest(name):
                self.assertEqual(self.verdicts(self.scenario(dump)), LOST_UPDATE)

    def test_setup_finds_unqualified_names_after_a_dump(self):
        dump = "SELECT pg_catalog.set_config('search_path', '', false);\n" + WALLET
        self.assertEqual(self.verdicts(self.scenario(dump, setup="insert into wallet values (2, 0)")), LOST_UPDATE)

    def test_a_failed_policy_takes_nothing_with_it(self):
        path = self.scenario(WALLET + "BEGIN;\nALTER TABLE wallet ADD CHECK (coins <= 5);\n"
                             "CREATE POLICY mine ON wallet TO nobody USING (true);\nCOMMIT;\n")
        done = self.call("run", path, "--format", "json")
        self.assertEqual({result["verdict"] for result in json.loads(done.stdout)["results"]}, {"prevented"})
        self.assertIn("23514", done.stdout)
        self.assertRegex(done.stderr, "dump.sql:5: passed over.*POLICY mine.*nobody")

    def test_folders_of_migrations(self):
        first, second, third = ("create table wallet (id int primary key);", "alter table wallet add amount int",
                                "alter table wallet rename amount to coins;")
        undo = "drop table wallet;"
        for tool, files in {
            "prisma": {"20240101_a/migration.sql": first, "20240102_b/migration.sql": second, "20240103_a/migration.sql": third,
                       "migration_lock.toml": "provider = 1"},
            "flyway": {"V1__a.sql": first, "V1.2__b.sql": second, "later/V1_10__c.sql": third, "U1__a.sql": undo,
                       "R__view.sql": "create view rich as select coins from wallet"},
            "baseline": {"V1__a.sql": undo, "B2__all.sql": first + second, "V2__b.sql": undo, "V3__c.sql": third},
            "golang-migrate": {"1_a.up.sql": first, "1_a.down.sql": undo, "2.undo.b.sql": undo,
                               "2_b.up.sql": second, "10_c.up.sql": third},
            "dbmate": {"1_a.sql": f"-- migrate:up\n{first}\n-- migrate:down\n{undo}", "2_b.sql": f"-- migrate:up\n{second};{third}"},
        }.items():
            with self.subTest(tool):
                for name, text in files.items():
                    self.write(f"{tool}/{name}", text)
                self.write("rows.sql", "insert into wallet values (1, 5)")
                path = self.write("case.yaml", top_ups(setup_file=[tool, "rows.sql"]))
                self.assertEqual(self.verdicts(path), LOST_UPDATE)

        self.call("explore", path, "--strategy", "read-committed", "--save", self.folder / "saved.yaml")
        self.assertEqual(self.verdicts(self.folder / "saved.yaml", "--strategy", "read-committed"), ["occurred"])

        self.write("dbmate/seed.sql", "select 1")
        self.assertIn("seed.sql has no version in its name", self.call("check", path, exit=2).stderr)

    def test_roles_and_grants_are_made_and_row_security_holds(self):
        dump = (WALLET + "INSERT INTO wallet VALUES (2, 0);\nALTER TABLE wallet ENABLE ROW LEVEL SECURITY;\n"
                "CREATE POLICY own ON wallet TO member USING (id = 1);\nGRANT ALL ON wallet TO guest, member;\n")
        for roles in ("", "CREATE ROLE member NOLOGIN;\n"):
            results = self.results("run", self.scenario(roles + dump, first=["set local role member", "select id from wallet"]))
            self.assertEqual([result["verdict"] for result in results], LOST_UPDATE[:6] + ["not-applicable"])
            self.assertEqual(results[1]["steps"][4]["sent"][0]["rows"], [["1"]])
            self.assertEqual([abort["cause"] for abort in results[4]["aborts"]], ["40P01"])

    def test_a_large_dump_fits_in_little_memory(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_AS, (200_000_000, 200_000_000))

        self.call("check", self.scenario(WALLET + inserts(8)), preexec_fn=limit)


class Judging(SchemaCase):
    def test_a_table_named_like_the_catalog(self):
        path = self.write("case.yaml", top_ups(table="pg_wallet", setup=WALLET.replace("wallet", "pg_wallet")))
        self.assertEqual(self.verdicts(path), LOST_UPDATE)

    def test_newer_syntax_keeps_its_order_and_gets_its_locks(self):
        for query, locks in [("select id from (select id, coins from wallet) order by coins", True),
                             ("select id from wallet where coins::text is json scalar order by coins", True),
                             ("select id from wallet where coins < 1_000 + 0xF order by coins", True),
                             ("select id from wallet where json_exists('1', '$' false on error) order by coins", False)]:
            with self.subTest(query):
                steps = [{"a": "begin"}, {"a": query}, {"b": "update wallet set coins = 9 where id = 1"}, {"a": query}, {"a": "commit"}]
                path = self.write("case.yaml", json.dumps({"setup": WALLET + "insert into wallet values (2, 6)", "steps": steps}))
                done = subprocess.run([PROGRAM, "run", path, "--pg-bin", fetched("17.0"), "--format", "json"], capture_output=True, env=ENV)
                verdicts = [result["verdict"] for result in json.loads(done.stdout)["results"]]

                if locks:
                    self.assertEqual(verdicts, LOST_UPDATE)
                else:
                    self.assertNotIn("prevented", verdicts[:2])
                    self.assertEqual(verdicts[2:], ["prevented"] * 2 + ["not-applicable"] * 3)

    def test_keys_that_the_setup_makes_up_stay_linked(self):
        setup = ("create table club (id uuid primary key default gen_random_uuid());"
                 "create table team (id uuid primary key default gen_random_uuid(), club uuid references club);"
                 "create table player (id uuid primary key default gen_random_uuid(), team uuid references team, n int);"
                 "create table badge (player uuid references player);"
                 "insert into club default values; insert into team (club) table club;"
                 "insert into player (team, n) select id, generate_series(1, 300) from team;"
                 "insert into badge select id from player where n = 1")
        scenario = {"setup": setup, "steps": [{"a": "delete from player where n = 1"}], "occurs_if": "not ${a.committed}"}
        self.assertEqual(self.verdicts(self.write("case.yaml", json.dumps(scenario)), "-j", 1), ["occurred"] * 7)

    def test_a_sequence_is_put_back_however_a_step_gets_to_it(self):
        setup = (WALLET + side_tables(9) + "create view next as select nextval('side_1_id_seq') as id;"
                 "create domain number as int default nextval('side_2_id_seq'); create table ticket (id number)")
        for sql in ("select id from next", "insert into ticket default values returning id"):
            scenario = {"setup": setup, "steps": [{"a": sql, "into": "id"}], "occurs_if": "${id} <> 1"}
            self.assertEqual(self.verdicts(self.write("case.yaml", json.dumps(scenario)), "-j", 1), ["prevented"] * 7)

    def test_a_slow_setup_that_reads_the_clock(self):
        setup = ("create table job (id int primary key, due timestamptz default now() + interval '2 minutes', tries int default 0);"
                 "insert into job (id) values (1), (2); select pg_sleep(txid_current() % 2 * 0.6)")
        steps = [{"a": "begin"}, {"a": "update job set tries = 1 where id = 1"}, {"b": "update job set tries = 1 where id = 2"},
                 {"a": "commit"}]
        path = self.write("case.yaml", json.dumps({"setup": setup, "steps": steps}))
        self.assertEqual(self.verdicts(path, "--strategy", "read-committed"), ["prevented"])

    def test_unchanged_tables_are_left_out_and_old_expected_files_pass(self):
        path = self.scenario(WALLET + side_tables(12) + "create table long as select generate_series(1, 50000);")
        words = ["run", path, "--strategy", "repeatable-read"]
        self.assertNotIn("side_", self.call(*words, "--update-expected", "-v").stdout)

        expected = self.folder / "expected/case.yaml"
        text = expected.read_text()
        self.assertTrue(text.endswith("final:\n      wallet: (1, 6)\n"), text)
        expected.write_text(text + "      side_3: no rows\n      long: (1) and more\n")
        self.assertEqual(self.results(*words)[0]["expected"], "matches")
        expected.write_text(text + "      side_3: (1)\n")
        self.call(*words, exit=1)


class OnAServer(ServerCase, SchemaCase):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.server.sql("create role maker login createdb", "grant set on parameter deadlock_timeout to maker",
                       "alter system set log_statement = ddl", "select pg_reload_conf()")
        cls.maker = ["--dsn", cls.server.dsn("maker")]

    def tearDown(self):
        self.assertEqual(self.server.scratch(), [])
        self.assertEqual(self.server.sql("select rolname from pg_roles where oid >= 16384"), "maker")

    def test_forced_row_security_hides_nothing_from_the_judge(self):
        dump = WALLET + FORCED + "CREATE POLICY own ON wallet USING (current_setting('app.name', true) = 'ann');\n"
        for keys in ({}, {"occurs_if": "${a.committed} and ${b.committed} and (select coins from wallet) = 6"}):
            path = self.scenario(dump, first=["set local app.name = 'ann'"], **keys)
            self.assertEqual(self.verdicts(path, *self.maker), LOST_UPDATE)

    def test_a_condition_that_cannot_see_every_row_is_an_error(self):
        steps = [{"a": "update wallet set coins = 0", "if": "exists (select from wallet)"}]
        path = self.write("case.yaml", json.dumps({"setup": WALLET + FORCED, "steps": steps}))
        self.assertIn("row-level security", self.results("run", path, *self.maker, exit=3)[0]["reason"])

    def test_a_policy_for_a_missing_role_is_an_error(self):
        path = self.scenario(WALLET + FORCED + "CREATE ROLE member;\nCREATE POLICY own ON wallet TO member USING (true);\n")
        reason = self.results("run", path, *self.maker, exit=3)[0]["reason"]
        self.assertRegex(reason, 'POLICY own.*role "member" does not exist')

    def test_words_in_data_and_bodies_are_no_statements(self):
        path = self.scenario(WALLET + "CREATE TABLE task AS SELECT 'Create user' AS title;\n"
                             "CREATE FUNCTION no() RETURNS void LANGUAGE plpgsql AS $$ BEGIN RAISE 'cannot drop role'; END $$;\n"
                             "CREATE FUNCTION unused() RETURNS void LANGUAGE sql AS 'create role x';\n")
        self.assertEqual(self.verdicts(path, *self.maker), LOST_UPDATE)

        path.write_text(top_ups(setup_file="dump.sql", first=["select unused()"]))
        self.assertIn("refused", self.results("run", path, *self.maker, exit=3)[0]["reason"])

    def test_urls_as_frameworks_write_them(self):
        address = f"/postgres?host={self.server.folder}&port={self.server.port}&user=maker"
        for url in (f"postgresql://{address}&schema=public&pgbouncer=true", f"postgresql+psycopg://{address}",
                    f"jdbc:postgresql://{address}&currentSchema=app"):
            self.assertEqual(self.verdicts("lost-update", "--strategy", "read-committed", "--dsn", url), ["occurred"])
        self.call("run", "lost-update", "--dsn", f"postgresql://{address}&sslmod=require", exit=2)

    def test_what_no_step_touches_causes_no_new_setup(self):
        dump = (WALLET + side_tables(20) + "CREATE TABLE versions AS SELECT generate_series(1, 600);\n"
                "CREATE FUNCTION archive() RETURNS void LANGUAGE sql AS 'create table old ()';\n"
                "INSERT INTO side_1 (label) VALUES ('x');\nINSERT INTO side_10 (wallet) VALUES (1);\n")
        log = self.server.folder / "log"
        counts = []
        for schema, user in [(WALLET, "maker"), (dump, "postgres"), (dump, "maker")]:
            before = log.read_text().count("CREATE TABLE public.wallet")
            [result] = self.results("explore", self.scenario(schema), "--strategy", "read-committed", "-j", 1,
                                    "--dsn", self.server.dsn(user))
            counts.append(result["orders"])
            if schema == dump:
                self.assertLessEqual(log.read_text().count("CREATE TABLE public.wallet") - before, 1 if user == "postgres" else 7)
        self.assertEqual(counts, counts[:1] * 3)

    def test_1500_tables(self):
        paths = [self.scenario(WALLET + side_tables(1500)), "lost-update"]
        self.assertEqual(self.verdicts(*paths, "--strategy", "serializable", "-j", 1, "--dsn", self.server.dsn()), ["prevented"] * 2)

    def test_a_signal_ends_a_long_setup(self):
        path = self.scenario(WALLET + "SELECT pg_sleep(0.2);\n" * 5000)
        run = subprocess.Popen([PROGRAM, "run", path, *self.maker], env=ENV, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        wait_until(lambda: self.server.sql("select pid from pg_stat_activity where wait_event = 'PgSleep'"))
        run.send_signal(signal.SIGINT)
        self.assertEqual(run.wait(60), 3)
