description: >
  The answer of the try-lock is not looked at, so an update is lost.
setup: |
  create table counter (id int primary key, n int);
  insert into counter values (1, 0);
steps:
  - A: begin
  - A: select pg_try_advisory_xact_lock(1)
  - A: select n from counter where id = 1
    into: n
  - A: update counter set n = ${n} + 1 where id = 1
  - A: commit
  - B: begin
  - B: select pg_try_advisory_xact_lock(1)
  - B: select n from counter where id = 1
    into: n
  - B: update counter set n = ${n} + 1 where id = 1
  - B: commit
