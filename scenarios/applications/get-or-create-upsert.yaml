description: >-
  A fix for both get-or-create cases: with a unique constraint, one statement inserts the row or returns the one that
  is there.
engines: [postgres]
setup: |
  create table topic (id serial primary key, title text unique, made timestamptz default now());
steps:
  - T1: begin
  - T2: begin
  - T1: |
      insert into topic (title) values ('tea') on conflict (title) do update set title = excluded.title returning id
  - T2: |
      insert into topic (title) values ('tea') on conflict (title) do update set title = excluded.title returning id
  - T1: commit
  - T2: commit
