"""Folders of migrations give the schema that their own tool would."""

import unittest

from harness import SHARED, ServerCase

TABLE = "create table member (email text);\n"
UNIQUE = "alter table member add constraint one_email unique (email);\n"
UNDO = "alter table member drop constraint one_email;\n"
SCENARIO = """setup_file: %s
steps:
  - A: insert into member values ('x')
  - B: insert into member values ('x')
occurs_if: (select count(*) from member where email = 'x') = 2
"""
FUNCTION = "create function f() returns int language plpgsql as $$ begin return 1;; end $$;\n"

SECTIONS = {
    "node-pg-migrate": f"-- Down Migration\n{UNDO}--- up   migration\n{UNIQUE}",
    "tern": f"{UNIQUE}---- create above / drop below ----\n{UNDO}",
    "play": f"# A comment\n# --- !Ups\n{UNIQUE}{FUNCTION}# --- !Downs\n{UNDO}",
    "atlas": f"-- atlas:txtar\n\n-- checks.sql --\nselect 1 / 0;\n-- down.sql --\n{UNDO}-- migration.sql --\n{UNIQUE}",
    "mybatis": f"-- // unique\n{UNIQUE}-- //@UNDO\n{UNDO}",
    "liquibase": f"--liquibase formatted sql\n--changeset a:1\n{UNIQUE}--rollback {UNDO}--changeset a:2\nselect 1;",
    "prose": f"-- Rollback:\n--   {UNDO}select 1;\n-- Round down\n-- Down migration is in the next file\n{UNIQUE}select\n-- down\n1;",
}
FOLDERS = {
    "diesel": {"20160815133237_a/up.sql": TABLE, "2017-08-31-230457_b/up.sql": UNIQUE, "2017-08-31-230457_b/down.sql": UNDO},
    "db-migrate": {"1-a-up.sql": TABLE, "2-b-up.sql": UNIQUE, "2-b-down.sql": UNDO},
    "undo-folder": {"1_a.sql": TABLE, "2_scale_down.sql": UNIQUE, "rollback/3_b.sql": UNDO},
    "checkpoint": {"1_a.sql": TABLE, "2_checkpoint.sql": "-- atlas:checkpoint\n\n" + TABLE, "3_b.sql": UNIQUE},
    "flyway": {"beforeMigrate.sql": "create table log (n int)", "V1__a.sql": TABLE, "afterEachMigrate.sql": "insert into log values (1)",
               "afterMigrate__1.sql": "select 1 / count(*) from log", "afterMigrate__2.sql": UNIQUE, "afterMigrateError.sql": UNDO,
               "afterUndo.sql": UNDO},
    "sqitch": {"sqitch.plan": "%project=p\n\nz 2020-01-01T00:00:00Z a <a@b> # z\na [z] 2020-01-01T00:00:00Z a <a@b>\n"
                              "@v1 2020-01-01T00:00:00Z a <a@b>\na [a@v1] 2020-01-01T00:00:00Z a <a@b>\n",
               "deploy/z.sql": TABLE, "deploy/a@v1.sql": UNIQUE, "deploy/a.sql": UNDO + UNIQUE, "deploy/unplanned.sql": UNDO,
               "revert/a.sql": UNDO, "verify/a.sql": "select 1 / 0"},
}


class Migrations(ServerCase):
    def verdicts(self, path):
        return {result["verdict"] for result in self.results("run", path, "--dsn", self.server.dsn(), "--strategy", "read-committed")}

    def scenario(self, name, files):
        for file, text in files.items():
            self.write(f"{name}/{file}", text)
        return self.write(f"{name}.yaml", SCENARIO % name)

    def test_each_tool_leaves_the_constraint(self):
        folders = {**FOLDERS, **{tool: {"1.sql": TABLE, "2.sql": text} for tool, text in SECTIONS.items()}}
        for tool, files in folders.items():
            with self.subTest(tool):
                self.assertEqual(self.verdicts(self.scenario(tool, files)), {"prevented"})

    def test_the_mark_of_an_unknown_tool_is_refused_with_its_line(self):
        for up, down in [("", "-- Down"), ("", "-- ==== ROLLBACK ===="), ("", "/* @undo */"), ("", "-- +micrate Down"),
                         ("-- rambler up", "-- rambler down"), ("", "-- name: down"), ("", "--;; revert section")]:
            with self.subTest(down):
                path = self.scenario("tool", {"1.sql": TABLE, "2.sql": f"{up}\n{UNIQUE}{down}\n{UNDO}"})
                self.assertRegex(self.call("check", path, exit=2).stderr, r"2\.sql:3:.*undoes the migration")

    @unittest.skipUnless((SHARED / "cases/migrations").is_dir(), "needs ../shared/cases")
    def test_the_shared_cases(self):
        self.assertEqual(self.verdicts(SHARED / "cases/migrations"), {"prevented"})

    def test_a_dump_with_spaces_after_its_data_and_rows_added_by_hand(self):
        dump = ("SELECT pg_catalog.set_config('search_path', '', false);\ncreate table public.member (email text);\n"
                "COPY public.member (email) FROM stdin;\ny\nz\n\\. \t\n" + UNIQUE)
        self.assertEqual(self.verdicts(self.scenario("dump", {"1.sql": dump})), {"prevented"})
