description: >-
  A version check in a transaction. The loser sees that it has changed no row, gives up, and starts again.
engines: [postgres]
setup: |
  create table counter (id int primary key, value int, version int);
  insert into counter values (1, 10, 1);
retry: 2
steps:
  - T1: begin
  - T2: begin
  - T1: select value, version from counter where id = 1
    into: [seen, version]
  - T2: select value, version from counter where id = 1
    into: [seen, version]
  - T1: update counter set value = ${seen} + 1, version = version + 1 where id = 1 and version = ${version}
    abort_if: ${rows} = 0
  - T2: update counter set value = ${seen} + 1, version = version + 1 where id = 1 and version = ${version}
    abort_if: ${rows} = 0
  - T1: commit
  - T2: commit
