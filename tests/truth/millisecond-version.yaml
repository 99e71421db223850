description: >
  The version is a time in milliseconds. Our runs are too slow to share one, but real clients need not be.
setup: |
  create table doc (id int primary key, n int, updated_at timestamp(3));
  insert into doc values (1, 0, '2020-01-01');
steps:
  - A: begin
  - A: select n, updated_at from doc where id = 1
    into: [n, t]
  - A: update doc set n = ${n} + 1, updated_at = now() where id = 1 and updated_at = ${t}
    abort_if: ${rows} = 0
  - A: commit
  - B: begin
  - B: select n, updated_at from doc where id = 1
    into: [n, t]
  - B: update doc set n = ${n} + 1, updated_at = now() where id = 1 and updated_at = ${t}
    abort_if: ${rows} = 0
  - B: commit
