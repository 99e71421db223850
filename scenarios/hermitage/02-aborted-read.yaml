anomaly: G1a
description: >-
  T2 reads a value that T1 then rolls back.
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: update test set value = 101 where id = 1
  - T2: select value, id from test order by id
    into: before
  - T1: rollback
  - T2: select value, id from test order by id
    into: after
  - T2: commit
occurs_if: 101 in (${before}, ${after})
