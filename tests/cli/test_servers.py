"""Someone else's server: its roles, defaults, passwords and poolers."""

import shutil
import socket
import subprocess

from harness import ACCOUNT, BIN, ENV, PROGRAM, Server, ServerCase, fetched, free_port, wait_until

SOME = ["08-lost-update", "function-volatile", "cursor-xmin", "get-or-create-duplicate", "--strategy", "read-committed,serializable"]
DEADLOCK = ["12-write-skew", "--strategy", "for-share"]


class Roles(ServerCase):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.server.sql("create role maker login createdb", "create role guest login", "create database app",
                       "grant create on database app to guest")
        cls.server.sql("create table test (keep text)", "insert into test values ('mine')", "grant all on test to guest", database="app")

    def tearDown(self):
        self.assertEqual(self.server.scratch(database="app"), [])
        self.assertEqual(self.server.sql("table test", database="app"), "mine")

    def agrees(self, dsn, *words):
        self.assertEqual({r["expected"] for r in self.results("run", *words, "--dsn", dsn)}, {"matches"})

    def test_without_superuser_the_victim_is_the_same(self):
        for user in ("maker", "guest"):
            self.agrees(self.server.dsn(user, "app"), *SOME)
            self.agrees(self.server.dsn(user, "app"), *DEADLOCK)

    def test_an_owner_who_does_not_own_public(self):
        old = Server(fetched("10"))
        self.addCleanup(old.close)
        old.sql("create role maker login createdb")
        self.agrees(old.dsn("maker"), "room-booking-exclusion", "cursor-advisory", "function-stable",
                    "--strategy", "serializable", "--jobs", 1)

    def test_what_would_leave_the_scratch_space_is_refused(self):
        for user, sql, words in [("guest", "delete from public.test", '"public.test" would reach outside the scratch schema'),
                                 ("guest", "set search_path = public; delete from test", '"search_path" would reach outside'),
                                 ("postgres", "create role stray", '"create role" would change the server')]:
            results = self.results("run", self.write("out.yaml", f"steps: [T1: {sql}]"), "--dsn", self.server.dsn(user, "app"), exit=3)
            self.assertIn(words, results[0]["reason"])

    def test_defaults_change_nothing(self):
        self.server.sql("create role odd login superuser", *(f"alter role odd set {setting}" for setting in [
            "default_transaction_isolation = serializable", "default_transaction_read_only = on", "lock_timeout = 1",
            "statement_timeout = 500", "idle_in_transaction_session_timeout = 500", "search_path = nowhere", "datestyle = German",
            "timezone = 'Asia/Tokyo'", "client_encoding = LATIN1", "standard_conforming_strings = off", "deadlock_timeout = 1"]))

        words = ["run", "hermitage", "get-or-create-upsert", "transfer-one-query", "--dsn"]
        self.assertEqual(self.results(*words, self.server.dsn("odd")), self.results(*words, self.server.dsn()))

    def test_two_runs_at_once(self):
        for user in ("maker", "guest"):
            words = [PROGRAM, "run", "advisory-lock-after-snapshot", "read-only-deferrable", *SOME, "--dsn", self.server.dsn(user, "app")]
            runs = [subprocess.Popen(words, env=ENV, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) for _ in range(3)]
            printed = [run.communicate()[0] for run in runs]
            self.assertEqual([run.returncode for run in runs], [0, 0, 0], "".join(printed))

    def test_a_server_that_cannot_say_who_waits(self):
        self.server.sql("create database mute", "grant create on database mute to guest")
        self.server.sql("revoke execute on function pg_blocking_pids from public", database="mute")

        done = self.call("run", "08-lost-update", "--strategy", "repeatable-read", "--dsn", self.server.dsn("guest", "mute"))
        self.assertIn("blocked steps are found by time-out", done.stderr)
        self.assertIn("As expected: 1.", done.stdout)

    def test_a_real_dump(self):
        self.server.sql("create database shop")
        self.server.sql("""create schema sales; create type mood as enum ('ok');
            create table customer (id serial primary key, name text, m mood);
            create table sales.bill (id int generated always as identity primary key, customer int references customer, note text);
            create function stamp() returns trigger language plpgsql as 'begin new.note = new.note || ''!''; return new; end';
            create trigger stamp before insert on sales.bill for each row execute function stamp();
            insert into customer (name) values (E'Zoë\\t\\\\.;'), (null); insert into sales.bill (customer, note) values (1, 'a');
            alter table customer owner to maker; grant select on sales.bill to guest; comment on table customer is 'x';
            create policy own on customer to guest using (true); select lo_from_bytea(0, 'blob')""", database="shop")

        path = self.write("shop.yaml", "setup_file: dump.sql\nsteps:\n  - a: insert into sales.bill (customer, note) values (2, 'b')\n"
                          "occurs_if: (select string_agg(b.id || note || coalesce(name, ''), ' ' order by b.id) "
                          "from sales.bill b join customer c on c.id = customer) = E'1a!Zoë\\t\\\\.; 2b!'")

        for flags in ([], ["--clean", "--create"], ["--inserts", "--clean", "--if-exists"]):
            self.write("dump.sql", subprocess.check_output([BIN / "pg_dump", *flags, self.server.dsn(database="shop")], env=ENV, text=True))
            self.assertEqual({r["verdict"] for r in self.results("run", path)}, {"occurred"})


class Connections(ServerCase):
    QUICK = ["run", "08-lost-update", "--strategy", "read-committed", "--dsn"]

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        server = cls.server
        server.command("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=127.0.0.1",
                       "-keyout", server.data / "server.key", "-out", server.data / "server.crt")
        server.sql("create role app login superuser password 's3cret word'")

        server.configure("ssl = on")
        server.stop()
        server.start()

    def test_the_ways_of_psql(self):
        port = self.server.port
        passwords = self.write("pgpass", "127.0.0.1:*:*:app:s3cret word\n")
        passwords.chmod(0o600)
        services = self.write("services", f"[mine]\nhost=127.0.0.1\nport={port}\nuser=app\npassword=s3cret word\ndbname=postgres\n")

        for dsn, env in [
            (f"postgresql://app:s3cret%20word@127.0.0.1:{port}/postgres?sslmode=verify-full&sslrootcert={self.server.data}/server.crt", {}),
            ("", {"PGHOST": "127.0.0.1", "PGPORT": str(port), "PGUSER": "app", "PGPASSWORD": "s3cret word", "PGDATABASE": "postgres"}),
            (f"host=127.0.0.1 port={port} user=app dbname=postgres sslmode=require", {"PGPASSFILE": str(passwords)}),
            ("service=mine", {"PGSERVICEFILE": str(services)}),
        ]:
            done = self.call(*self.QUICK, dsn, "--format", "json", env=env)
            self.assertNotIn("s3cret", done.stdout + done.stderr)

    def test_a_wrong_password_is_not_shown(self):
        done = self.call(*self.QUICK, f"postgres://app:s3cret@127.0.0.1:{self.server.port}/postgres", exit=3)
        self.assertIn("password authentication failed", done.stderr)
        self.assertNotIn("s3cret", done.stdout + done.stderr)

    def test_the_throwaway_cluster_ignores_the_environment(self):
        env = {"PGHOSTADDR": "127.0.0.1", "PGPORT": str(self.server.port), "PGUSER": "app", "PGSSLMODE": "require",
               "PGOPTIONS": "-c default_transaction_read_only=on", "PGDATA": "/nowhere", "PGDATABASE": "none"}
        self.call(*self.QUICK[:-1], env=env)

    def through_pgbouncer(self, mode, database):
        port = free_port()
        config = self.server.folder / "pgbouncer.ini"
        config.write_text(f"[databases]\n{database} = host={self.server.folder} port={self.server.port} user=postgres\n"
                          f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
                          f"auth_type = any\npool_mode = {mode}\n")
        config.chmod(0o644)

        pooler = subprocess.Popen([shutil.which("pgbouncer", path=ENV["PATH"] + ":/usr/sbin"), "-q", config], **ACCOUNT)
        self.addCleanup(pooler.wait)
        self.addCleanup(pooler.terminate)

        def listens():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        wait_until(listens)
        return f"host=127.0.0.1 port={port} user=postgres dbname=postgres"

    def test_session_pooling(self):
        for database in ("*", "postgres"):
            self.assertIn("As expected: 105.", self.call("run", "hermitage", "--dsn", self.through_pgbouncer("session", database)).stdout)
            self.assertEqual(self.server.scratch(), [])

    def test_transaction_pooling_is_refused(self):
        self.assertIn("transaction pooling", self.call(*self.QUICK, self.through_pgbouncer("transaction", "*"), exit=3).stderr)
