anomaly: G-single
description: >-
  T2 moves 2 from one row to the other. T1 reads one row before that and one after, so its reads do not add up to 30.
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: select value from test where id = 1
    into: x
  - T2: select value from test where id = 1
  - T2: select value from test where id = 2
  - T2: update test set value = 12 where id = 1
  - T2: update test set value = 18 where id = 2
  - T2: commit
  - T1: select value from test where id = 2
    into: y
  - T1: commit
occurs_if: ${x} + ${y} <> 30
