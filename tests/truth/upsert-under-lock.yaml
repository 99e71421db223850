description: >
  Both take one lock before their upsert, so they are never in it at once.
setup: |
  create table usr (id int primary key, email text unique, logins int);
steps:
  - A: begin
  - A: select pg_advisory_xact_lock(7)
  - A: insert into usr values (7, 'a', 1) on conflict (id) do update set logins = usr.logins + 1
  - A: commit
  - B: begin
  - B: select pg_advisory_xact_lock(7)
  - B: insert into usr values (7, 'a', 1) on conflict (id) do update set logins = usr.logins + 1
  - B: commit
