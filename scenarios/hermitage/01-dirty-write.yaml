anomaly: G0
description: >-
  Both transactions write both rows. Each overwrites one of the other's uncommitted writes, so the rows end with
  different writers.
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: update test set value = 11 where id = 1
  - T2: update test set value = 12 where id = 1
  - T2: update test set value = 22 where id = 2
  - T1: update test set value = 21 where id = 2
  - T1: commit
  - T2: commit
occurs_if: (select count(distinct value % 10) from test) > 1
