anomaly: G1c
description: >-
  Each transaction reads the other's uncommitted write, so each comes after the other.
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: update test set value = 11 where id = 1
  - T2: update test set value = 22 where id = 2
  - T1: select value from test where id = 2
    into: y
  - T2: select value from test where id = 1
    into: x
  - T1: commit
  - T2: commit
occurs_if: ${x} = 11 and ${y} = 22
