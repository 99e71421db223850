anomaly: P4
description: >-
  Both transactions read a value and write back one more. Both commit, and one increment is gone.
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: select value from test where id = 1
    into: a
  - T2: select value from test where id = 1
    into: b
  - T1: update test set value = ${a} + 1 where id = 1
  - T2: update test set value = ${b} + 1 where id = 1
  - T1: commit
  - T2: commit
occurs_if: ${T1.committed} and ${T2.committed} and (select value from test where id = 1) = 11
