anomaly: G1b
description: >-
  T2 reads a value that T1 changes again before it commits.
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: update test set value = 101 where id = 1
  - T2: select value, id from test order by id
    into: before
  - T1: update test set value = 11 where id = 1
  - T1: commit
  - T2: select value, id from test order by id
    into: after
  - T2: commit
occurs_if: 101 in (${before}, ${after})
