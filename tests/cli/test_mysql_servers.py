"""The promises of docs/servers.md, on a MariaDB of the tests' own."""

import json
import re
import signal
import subprocess

from harness import ENV, PROGRAM, ROOT, Case, free_port, wait_until
from mysql_servers import MARIADB, MariaDB, fetched_mysql
from test_mysql_verdicts import COUNTER, scenario

PASSWORD = "s3cret/p@ss"
ACCOUNT = "app:s3cret%2Fp%40ss"
BUSY = scenario(COUNTER, "a: begin", "a: update t set n = 0", "b: update t set n = 1", "a: select sleep(600)", "a: commit")


class MysqlServers(Case):
    @classmethod
    def setUpClass(cls):
        # Defaults that would change verdicts, if sessions kept them.
        cls.server = MariaDB("--transaction-isolation=READ-UNCOMMITTED", "--autocommit=0", "--innodb-lock-wait-timeout=0",
                             "--completion-type=1")
        cls.addClassCleanup(cls.server.close)
        cls.server.sql(rf"""create database app; create table app.precious (n int); create user app, blind, nobody;
            set password for app = password('{PASSWORD}'); grant process on *.* to app; grant all on app.* to app;
            grant all on `isoprobe\_scratch\_%`.* to app, blind; grant select on app.* to nobody""")

    def tearDown(self):
        self.assertEqual(self.server.scratch(), [])

    def start(self, server, *flags):
        process = subprocess.Popen([PROGRAM, "run", self.write("busy.yaml", BUSY), "--dsn", server.url(), "--strategy", "serializable",
                                    *flags],
                                   env=ENV, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        self.addCleanup(process.kill)
        wait_until(lambda: "User sleep" in server.sql("show processlist"))
        return process

    def test_a_plain_account_gets_the_expected_outcomes(self):
        results = self.results("run", "hermitage", "mysql", "--dsn", self.server.url(ACCOUNT))
        self.assertEqual({r["expected"] for r in results}, {"matches"})

    def test_urls_as_frameworks_write_them(self):
        place = f"127.0.0.1:{self.server.port}"
        for url in (f"mysql+pymysql://{ACCOUNT}@{place}/app?charset=utf8mb4",
                    f"jdbc:mariadb://{place}/app?user=app&password=s3cret%2Fp%40ss",
                    f"mysql2://root@localhost/?socket={self.server.socket}"):
            self.call("run", "hermitage/01-dirty-write", "--dsn", url)
        self.call("run", "hermitage/01-dirty-write", "--dsn", self.server.url("app"), env={"MYSQL_PWD": PASSWORD})

    def test_snapshot_isolation_beside_the_default(self):
        results = self.results("run", "hermitage/08-lost-update", "--strategy", "repeatable-read", "--dsn", self.server.url(),
                               "--dsn", self.server.url(query="?innodb_snapshot_isolation=on"))
        self.assertEqual([(r["server"].endswith("+snapshot"), r["verdict"]) for r in results], [(False, "occurred"), (True, "prevented")])

    def test_each_fault_is_named_and_no_password_is_shown(self):
        for url, exit, words in (
                (self.server.url("app:wr0ng"), 3, "Access denied"), (self.server.url("nobody"), 3, "GRANT ALL"),
                (self.server.url("app:wr0ng", "?ssl-mode=required"), 3, "cannot connect"),
                (self.server.url(query="?ssl-mode=required"), 3, "TLS"),
                (f"mysql://app:wr0ng@127.0.0.1:{free_port()}", 3, "cannot connect"), ("mysql://app:wr0ng/x@127.0.0.1", 2, "%2F"),
                ("mysql://app:wr0ng%@127.0.0.1", 2, "%25"), ("mysql://app:wr0ng@127.0.0.1?sslaccept=strict", 2, "TLS")):
            done = self.call("run", "hermitage/01-dirty-write", "--dsn", url, exit=exit)
            self.assertIn(words, done.stderr)
            self.assertNotIn("wr0ng", done.stdout + done.stderr)

    def test_without_the_process_privilege_waits_are_found_by_time_out(self):
        done = self.call("run", "hermitage/08-lost-update", "--dsn", self.server.url("blind"))
        self.assertIn("PROCESS", done.stderr)
        self.assertIn("As expected: 4", done.stdout)

    def test_nothing_outside_the_scratch_database_is_touched(self):
        for sql in ("drop table app.precious", "insert into `app` . precious values (1)", "use app", "create table app.x (app int)",
                    "drop database app", "/*!40101 set global max_connections = 11 */", "set @a = 1, @@global.max_connections = 11",
                    "create user x", "select 1 into outfile 'x'", "create procedure p() begin drop database app; end"):
            for text in (scenario(sql, "a: do 0"), scenario(COUNTER, f"a: {sql}")):
                [result] = self.results("run", self.write("s.yaml", text), "--dsn", self.server.url(), "--strategy", "serializable", exit=3)
                self.assertIn("refused", result["reason"], sql)
        self.assertEqual(self.server.sql("show tables in app; select count(*) from app.precious"), "precious\n0")

        alias = scenario(COUNTER, "a: select app.n, 'app.precious' from t app")
        self.call("run", self.write("s.yaml", alias), "--dsn", self.server.url())

    def test_named_locks_are_not_those_of_the_application(self):
        holder = subprocess.Popen(["mariadb", "--no-defaults", "-uroot", f"-S{self.server.socket}"], stdin=subprocess.PIPE, text=True)
        self.addCleanup(holder.communicate)
        print("do get_lock('job', 0);", file=holder.stdin, flush=True)
        wait_until(lambda: self.server.sql("select is_free_lock('job')") == "0")

        text = scenario(COUNTER, "a: select get_lock(concat('j', 'ob'), 0)")
        [result] = self.results("run", self.write("s.yaml", text), "--dsn", self.server.url(), "--strategy", "serializable")
        sent = result["steps"][0]["sent"][0]
        self.assertEqual((sent["columns"], sent["rows"]), (["get_lock(concat('j', 'ob'), 0)"], [["1"]]))

    def test_sigint_leaves_nothing(self):
        process = self.start(self.server)
        process.send_signal(signal.SIGINT)
        self.assertIn("interrupted by SIGINT", process.communicate()[0])
        self.assertEqual(process.returncode, 3)

    def test_clean_removes_what_a_killed_run_has_left_and_spares_a_live_one(self):
        process = self.start(self.server)
        self.assertNotIn("database", self.call("clean", "--dsn", self.server.url()).stdout)
        process.kill()
        process.communicate()
        wait_until(lambda: "Removed database isoprobe_scratch_" in self.call("clean", "--dsn", self.server.url()).stdout)

    def test_a_slow_step_or_a_killed_session_costs_only_its_run(self):
        done = self.call("run", self.write("a.yaml", BUSY), "hermitage/01-dirty-write", "--dsn", self.server.url(), "--step-timeout", "2s",
                         "--strategy", "serializable", "--jobs", 1, "--format", "json", exit=3)
        self.assertEqual([r["verdict"] for r in json.loads(done.stdout)["results"]], ["error", "prevented"])

        process = self.start(self.server)
        self.server.sql("kill " + self.server.sql("select id from information_schema.processlist where state = 'User sleep'"))
        self.assertIn("lost its connection", " ".join(process.communicate()[0].split()))

    def test_a_server_that_stops_gives_errors(self):
        server = MariaDB()
        process = self.start(server)
        server.close()
        self.assertNotIn("✓ wait ", process.communicate()[0].split("✓ snap")[0])
        self.assertEqual(process.returncode, 3)

    def test_dumps_load(self):
        self.server.sql("create database shop; use shop; set autocommit = 1;" + (ROOT / "tests/mysql/shop.sql").read_text())
        steps = [step for who in "ab" for step in (
            f"{who}: begin", (f"{who}: select stock_of(1)", {"into": "n"}), f"{who}: update product set stock = ${{n}} - 1 where id = 1",
            f"{who}: insert into sale (product, buyer) values (1, '{who}')", f"{who}: commit")]
        path = self.write("s.yaml", scenario("", *steps, setup_file="dump.sql"))

        def tables(*server):
            return [result["final"] for result in self.results("run", path, *server, "--strategy", "read-committed,serializable")]

        self.write("dump.sql", (ROOT / "tests/mysql/shop.sql").read_text())
        wanted = tables(*MARIADB)
        self.assertEqual([table["rows"] for table in wanted[1]][1:],
                         [[["7", "1", "use other;"], ["8", "1", "a"], ["9", "1", "b"]], [["3"]]])
        for flags in ([], ["--add-drop-database", "--no-autocommit", "--databases"], ["--skip-extended-insert", "--skip-quote-names"]):
            self.write("dump.sql", self.server.client("mariadb-dump", "--routines", "--hex-blob", *flags, "shop").stdout)
            # A dump has six digits of a FLOAT.
            self.assertEqual([final[1:] for final in tables("--dsn", self.server.url(ACCOUNT))], [final[1:] for final in wanted], flags)
            self.assertEqual(tables(*MARIADB)[1][0]["rows"][0][:3], wanted[1][0]["rows"][0][:3])

    def test_a_dump_with_raw_binary_data_loads(self):
        every_byte = "0x" + bytes(range(256)).hex().upper()
        self.server.sql("create database raw; use raw; set autocommit = 1; create table b (x blob, y text character set latin1);"
                        f"insert into b values ({every_byte}, concat('é', char(1 using utf8mb4)))")
        self.server.client("mariadb-dump", "raw", f"--result-file={self.folder}/dump.sql")
        [result, *_] = self.results("run", self.write("s.yaml", scenario("", "a: do 0", setup_file="dump.sql")), *MARIADB)
        self.assertEqual(result["final"][0]["rows"], [[every_byte, "é\x01"]])

    def test_a_dump_of_mariadb_loads_on_mysql(self):
        self.server.sql("create database plain collate utf8mb4_general_ci; use plain; set autocommit = 1;" + COUNTER +
                        "; create trigger doubles before insert on t for each row set new.n = 2 * new.n")
        self.write("dump.sql", self.server.client("mariadb-dump", "plain").stdout)
        path = self.write("s.yaml", scenario("", "a: insert into t values (3, 4)", setup_file="dump.sql"))
        for version in ("5.7", "8.0"):
            self.assertEqual(self.results("run", path, *fetched_mysql(version))[-1]["final"][0]["rows"],
                             [["1", "10"], ["2", "20"], ["3", "8"]])


class Encrypted(Case):
    def test_steps_that_wait_over_tls_end(self):
        self.folder.chmod(0o755)
        key, certificate = self.folder / "key.pem", self.folder / "certificate.pem"
        subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=localhost", "-keyout", key,
                        "-out", certificate], check=True, capture_output=True)
        key.chmod(0o644)
        server = MariaDB(f"--ssl-key={key}", f"--ssl-cert={certificate}", "--require-secure-transport")
        self.addCleanup(server.close)

        # Whether the handshake leaves the socket blocking depends on its timing, so one run may be lucky.
        url = server.url(query="?ssl-mode=required")
        results = [result for _ in range(20) for result in self.results("run", "hermitage", "--dsn", url)]
        self.assertTrue(any(result["blocked"] for result in results))
        self.assertEqual({result["expected"] for result in results}, {"matches"})


class Dumps(Case):
    def test_a_setting_that_the_server_refuses_is_named(self):
        self.write("dump.sql", "create table t (id int);\n/*!40101 SET SQL_MODE='NO_SUCH_MODE' */;")
        done = self.call("run", self.write("s.yaml", "setup_file: dump.sql\nsteps: [A: select id from t]"), *MARIADB)
        self.assertEqual(len(re.findall("dump.sql:2: passed over.*NO_SUCH_MODE", done.stderr)), 1)

    def test_vectors_are_read_and_put_back(self):
        path = self.write("s.yaml", "setup: create table t (id int primary key, v vector(2));"
                                    "insert into t values (1, to_vector('[1,2]'))\n"
                                    "steps: [A: select v from t, B: update t set id = 2]")
        for result in self.results("run", path, *fetched_mysql("9")):
            self.assertEqual([cell.lower() for cell in result["final"][0]["rows"][0]], ["2", "0x0000803f00000040"])
