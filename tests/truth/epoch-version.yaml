description: >
  The version is the Unix time in whole seconds, so a save within the second of the last one leaves it as it was.
setup: |
  create table doc (id int primary key, n int, stamp bigint);
  insert into doc values (1, 0, extract(epoch from now()));
steps:
  - A: begin
  - A: select n, stamp from doc where id = 1
    into: [n, s]
  - A: update doc set n = ${n} + 1, stamp = extract(epoch from now()) where id = 1 and stamp = ${s}
    abort_if: ${rows} = 0
  - A: commit
  - B: begin
  - B: select n, stamp from doc where id = 1
    into: [n, s]
  - B: update doc set n = ${n} + 1, stamp = extract(epoch from now()) where id = 1 and stamp = ${s}
    abort_if: ${rows} = 0
  - B: commit
