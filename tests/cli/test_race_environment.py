"""Programs reach the scratch database, and no other."""

import json
import shlex

from racing import PYTHON, RaceCase, psql

TABLE = "create table t (id int primary key, n int); insert into t values (1, 0)"
WRITES = psql("update t set n = n + 1 where id = 1")
ADDRESS = "127.0.0.1:{port}/isoprobe"
LOGIN = "isoprobe:{password}@" + ADDRESS

FORMS = {
    "DB_URL": ("postgres://me:hunter2@db/app?sslmode=require&host=/tmp", f"postgres://{LOGIN}?sslmode=disable"),
    "ANY_NAME": ("postgresql+asyncpg://me:hunter2@db:5432/app", f"postgresql+asyncpg://{LOGIN}"),
    "DIRECT_URL": ("postgresql://me:hunter2@db/app?schema=shop", f"postgresql://{LOGIN}?schema=shop"),
    "SPRING_R2DBC_URL": ("r2dbc:pool:postgresql://me:hunter2@db/app", f"r2dbc:pool:postgresql://{LOGIN}"),
    "JAVA_OPTS": ("-Xss1m -Durl=jdbc:postgresql://db/app?password=hunter2 -ea",
                  f"-Xss1m -Durl=jdbc:postgresql://{ADDRESS}?user=isoprobe&password={{password}} -ea"),
    "ConnectionStrings__Shop": ("Server=db;Database=app;User Id=me;Password=hunter2;Maximum Pool Size=3",
                                "Server=127.0.0.1;Database=isoprobe;User Id=isoprobe;Password={password};Maximum Pool Size=3;Port={port}"),
    "CONN": ("dbname=app password='hunter2 x'", "dbname=isoprobe password={password} host=127.0.0.1 port={port} user=isoprobe"),
    "PDO": ("pgsql:host=db;dbname=app", "pgsql:host=127.0.0.1;dbname=isoprobe;port={port};user=isoprobe;password={password}"),
    "DB_HOST": ("db", "127.0.0.1"),
    "DB_NAME": ("app", "isoprobe"),
    "DB_PASSWORD": ("hunter2", "{password}"),
    "GITEA__database__HOST": ("db:5432", "127.0.0.1:{port}"),
    "STORE_HOST": ("db", "127.0.0.1"),
    "STORE_PORT": ("5432", "{port}"),
}
UNTOUCHED = {"REDIS_URL": "redis://cache", "REDIS_DB": "2", "SMTP_HOST": "mail", "DB_TABLE_NAME": "t", "DB_POOL": "5", "FLAGS": "a=1 b=2"}


class Variables(RaceCase):
    def run_in_folder(self, *commands, flags=(), exit=0, env=None):
        return self.call(*self.words(commands, flags, TABLE), exit=exit, cwd=self.folder, env=env)

    def seen(self, **options):
        dump = f"{PYTHON} -c 'import json, os; print(json.dumps(dict(os.environ)))' > seen.json; {WRITES}"
        done = self.run_in_folder(dump, WRITES, **options)
        return json.loads((self.folder / "seen.json").read_text()), done

    def assert_redirected(self, seen, done):
        for name, (_, new) in FORMS.items():
            self.assertEqual(seen[name], new.format(port=seen["PGPORT"], password=seen["PGPASSWORD"]))
        self.assertEqual(seen["DB_PORT"], seen["PGPORT"])
        [line] = [line for line in done.stderr.splitlines() if "redirected" in line]
        self.assertEqual([name for name in FORMS if name not in line], [])
        self.assertNotIn("hunter2", done.stdout + done.stderr)

    def test_each_form_keeps_its_syntax(self):
        seen, done = self.seen(env={**UNTOUCHED, **{name: old for name, (old, _) in FORMS.items()}})
        self.assert_redirected(seen, done)
        self.assertEqual({name: seen[name] for name in UNTOUCHED}, UNTOUCHED)

    def test_those_of_dotenv_files_are_set_before_a_loader_can(self):
        lines = [f'export {name} = "{old}" # why' for name, (old, _) in FORMS.items()]
        self.write(".env", "\ufeff" + "\r\n".join(lines[:7]))
        self.write(".env.local", "\n".join(["# A=b", *lines[7:], "COPY=${DB_URL}", "SECRET=x"]))
        seen, done = self.seen()
        self.assert_redirected(seen, done)
        self.assertEqual((seen["COPY"], seen.get("SECRET")), (seen["DB_URL"], None))

    def test_the_developers_database_is_left_alone(self):
        self.server.sql(TABLE)
        self.addCleanup(self.server.sql, "drop table t")
        url = f"postgresql://postgres@/postgres?host={self.server.folder}&port={self.server.port}"
        self.write(".env", f"DIRECT_URL={url}\n")
        loads = 'psql -Xq "${DIRECT_URL:-$(cut -d= -f2- .env)}" -c "update t set n = n + 1 where id = 1"'
        self.run_in_folder(loads, loads, env={"DIRECT_URL": url})
        self.assertEqual(self.server.sql("select n from t"), "0")

    def test_what_cannot_be_told_stops_before_the_first_run(self):
        for name, value in [("DB_URL", "hunter2.example/app"), ("DB_HOST", "hunter2"), ("PGSERVICE", "hunter2"),
                            ("SETTINGS", '{"host": "hunter2", "database": "app"}')]:
            with self.subTest(name):
                self.write(".env", f"{name}={shlex.quote(value)}")
                done = self.run_in_folder("touch ran", WRITES, exit=2)
                self.assertIn(f"{name} (.env)", done.stderr)
                self.assertNotIn("hunter2", done.stderr)
                self.assertFalse((self.folder / "ran").exists())

    def test_env_gives_a_form_or_leaves_a_variable_alone(self):
        seen, _ = self.seen(env={"DB_URL": "db/app", "DB_DSN": "mine"}, flags=["--env", 'DB_URL={"at":"{host}:{port}"}', "--env", "DB_DSN"])
        self.assertEqual((seen["DB_URL"], seen["DB_DSN"]), ('{"at":"127.0.0.1:%s"}' % seen["PGPORT"], "mine"))
        self.assertIn("{pasword}", self.run_in_folder(WRITES, WRITES, flags=["--env", "A={pasword}"], exit=2).stderr)
