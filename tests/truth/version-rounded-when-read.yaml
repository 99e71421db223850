description: >
  The version is exact in the table, but is read and compared in whole seconds, so a write in the same second is missed.
setup: |
  create table d (id int primary key, n int, v timestamptz);
  insert into d values (1, 0, now());
steps:
  - A: begin
  - A: select n, to_char(v, 'YYYY-MM-DD HH24:MI:SS') from d where id = 1
    into: [n, v]
  - A: update d set n = ${n} + 1, v = now() where id = 1 and to_char(v, 'YYYY-MM-DD HH24:MI:SS') = ${v}
    abort_if: ${rows} = 0
  - A: commit
  - B: begin
  - B: select n, to_char(v, 'YYYY-MM-DD HH24:MI:SS') from d where id = 1
    into: [n, v]
  - B: update d set n = ${n} + 1, v = now() where id = 1 and to_char(v, 'YYYY-MM-DD HH24:MI:SS') = ${v}
    abort_if: ${rows} = 0
  - B: commit
