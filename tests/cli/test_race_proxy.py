"""The promises that `isoprobe race` makes about its proxy and its child processes."""

import os
import signal
import subprocess

from harness import ENV, PROGRAM, Server, is_running, wait_until
from racing import PROGRAMS, PYTHON, RaceCase, psql, python

WRITES = psql("update counters set value = value + 1 where id = 1")


class Proxy(RaceCase):
    def test_empty_queries_take_no_turn(self):
        pings = python("for ping in b'', b';', b'-- ping':\n"
                       "    db.pgconn.exec_(ping); db.pgconn.exec_params(ping, [])\n"
                       "db.execute('update counters set value = value + 1 where id = 1')")
        self.assertIs(self.race(pings, pings, exit=0)["safe"], True)

    def test_settings_of_the_startup_outlast_a_reset(self):
        command = "PGTZ=Asia/Tokyo PGAPPNAME='my shop' psql -XAtq -c 'discard all' -c 'show timezone' -c 'show application_name'"
        self.race(f"{command} > {self.folder}/seen; {WRITES}", WRITES, exit=0)
        self.assertEqual((self.folder / "seen").read_text(), "Asia/Tokyo\nmy shop\n")

    def test_a_dump_in_a_setup_command_leaves_the_search_path(self):
        dump = psql("select pg_catalog.set_config('search_path', '', false); create table public.counters (id int primary key, value int)")
        self.race(WRITES, WRITES, flags=["--setup", f"{dump}; {psql('insert into counters values (1, 0)')}"], schema="", exit=0)

    def test_text_of_another_encoding_is_reported_as_it_reads(self):
        server = Server(encoding="LATIN1")
        self.addCleanup(server.close)
        schema = self.write("names.sql", "create table names (name text); insert into names values ('Zoë')")
        adds = python("rows = db.execute(\"select name from names where name <> 'ß'\", binary=True).fetchall()\n"
                      "db.execute('insert into names values (%s)', [f'é{len(rows)}'])")
        result = self.result(["race", "--dsn", server.dsn(), "--setup-file", schema, "--format", "json", "--", adds, adds], exit=1)
        self.assertEqual({step["sql"] for step in result["steps"]},
                         {"select name from names where name <> 'ß'", "insert into names values ('é1')"})
        self.assertEqual(result["steps"][0]["sent"][0]["rows"], [["Zoë"]])
        self.assertEqual(result["final"][0]["rows"], [["Zoë"], ["é1"], ["é1"]])

    def test_a_wrong_password_is_refused(self):
        heard = self.folder / "heard"
        self.race(f"{PYTHON} raw_client.py wrong '' {heard}; {WRITES}", WRITES, exit=0)
        self.assertIn(b"28P01", heard.read_bytes())

    def test_a_malformed_or_oversized_message_ends_the_connection(self):
        for message, reason in [("5100000002", "cannot be 2 bytes long"), ("517fffffff", "over the limit"),
                                ("7a00000004", "unknown message type"), ("510000000561", "middle of a field")]:
            with self.subTest(reason):
                result = self.race(f"{PYTHON} raw_client.py $PGPASSWORD {message} {self.folder}/heard", WRITES, exit=3)
                self.assertIn(reason, result["reason"])

    def test_programs_see_only_the_scratch_database_and_none_of_the_credentials(self):
        self.server.sql("create role tester login createdb password 'the-real-password'")
        self.addCleanup(self.server.sql, "drop role tester")
        url = f"postgresql://tester:the-real-password@127.0.0.1:{self.server.port}/postgres"
        seen = self.folder / "seen"
        looks = f"env > {seen}; psql -XAt -d postgres -c 'select current_database()' >> {seen}; {WRITES}"

        self.result(["race", "--dsn", url, "--setup-file", "schema.sql", "--format", "json", "--", looks, WRITES], exit=0,
                    env={"DATABASE_URL": url, "PGPASSWORD": "the-real-password", "OTHER_URL": url})
        *variables, database = seen.read_text().splitlines()
        self.assertTrue(database.startswith("isoprobe_"), database)
        self.assertIn("PGHOST=127.0.0.1", variables)
        self.assertEqual([line for line in variables if "the-real-password" in line or f":{self.server.port}/" in line], [])

    def test_it_listens_on_loopback_only(self):
        seen = self.folder / "seen"
        self.race(f"grep -hi \":$(printf %04x $PGPORT) 0*:0000 0A\" /proc/net/tcp* > {seen}; {WRITES}", WRITES, exit=0)
        self.assertEqual([line.split()[1].split(":")[0] for line in seen.read_text().splitlines()], ["0100007F"])

    def test_a_server_behind_tls_is_reached(self):
        key, certificate = self.server.data / "server.key", self.server.data / "server.crt"
        self.server.command("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=localhost",
                            "-keyout", key, "-out", certificate)
        self.server.configure("ssl = on")
        self.server.sql("alter role postgres password 'secret'")
        self.server.stop()
        self.server.start()

        dsn = f"host=127.0.0.1 port={self.server.port} user=postgres password=secret sslmode=require"
        self.result(["race", "--dsn", dsn, "--setup-file", "schema.sql", "--format", "json", "--",
                     "sh counter.sh buggy alice", "sh counter.sh buggy bob"], exit=1)

    def test_an_interrupt_ends_every_child(self):
        pids = self.folder / "pids"
        stubborn = f"trap '' TERM INT; tail -f /dev/null & echo $$ $! > {pids}.new; mv {pids}.new {pids}; wait"
        with subprocess.Popen([PROGRAM, *self.words([stubborn, WRITES], [], None)], cwd=PROGRAMS, env=ENV,
                              stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            wait_until(pids.exists)
            os.kill(process.pid, signal.SIGINT)
            self.assertEqual(process.wait(), 3)
        wait_until(lambda: not any(map(is_running, pids.read_text().split())))
        self.assertEqual(self.server.scratch(), [])

    def test_bad_arguments_are_named(self):
        for words, reason in [(["--", *["true"] * 7], "1 to 6 commands"),
                              (["--setup-file", "absent.sql", "--", "true", "true"], "absent.sql"),
                              (["--setup-file", "schema.sql", "--order", "AZ", "--", "true", "true"], "'Z' is no command")]:
            with self.subTest(reason):
                self.assertIn(reason, self.call("race", *words, cwd=PROGRAMS, exit=2).stderr)

    def test_the_help_warns_of_side_effects(self):
        self.assertIn("side effects", self.call("race", "--help").stdout.lower())
