description: >-
  A fix for lost-update: write only if the value is still the one that was read, and otherwise roll back to try again.
engines: [postgres]
setup: |
  create table counter (id int primary key, value int);
  insert into counter values (1, 10);
steps:
  - T1: begin
  - T2: begin
  - T1: select value from counter where id = 1
    into: a
  - T2: select value from counter where id = 1
    into: b
  - T1: update counter set value = ${a} + 1 where id = 1 and value = ${a} returning value
    into: wrote_a
  - T2: update counter set value = ${b} + 1 where id = 1 and value = ${b} returning value
    into: wrote_b
  - T1: rollback
    if: ${wrote_a} is null
  - T2: rollback
    if: ${wrote_b} is null
  - T1: commit
  - T2: commit
occurs_if: ${T1.committed} and ${T2.committed} and (select value from counter) = 11
