description: >-
  A fix for delete-then-insert: give the table a key and replace the row in one statement.
engines: [postgres]
setup: |
  create table daily (day int primary key, total int);
steps:
  - T1: begin
  - T2: begin
  - T1: insert into daily values (5, 40) on conflict (day) do update set total = excluded.total
  - T2: insert into daily values (5, 40) on conflict (day) do update set total = excluded.total
  - T1: commit
  - T2: commit
