anomaly: G2-item
description: >-
  Each transaction reads both rows and changes a different one. Both commit, and neither saw the other's change.
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: select value, id from test where id in (1, 2) order by id desc
    into: y
  - T2: select value, id from test where id in (1, 2) order by id
    into: x
  - T1: update test set value = 11 where id = 1
  - T2: update test set value = 21 where id = 2
  - T1: commit
  - T2: commit
occurs_if: ${T1.committed} and ${T2.committed} and ${x} = 10 and ${y} = 20
