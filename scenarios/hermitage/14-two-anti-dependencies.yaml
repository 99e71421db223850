anomaly: G2
description: >-
  Fekete's case. T1 misses T2's write, so it comes first. T3 sees T2's write and misses T1's, so T1 comes last. All
  three commit.
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T1: select value, id from test order by id desc
    into: y1
  - T2: begin
  - T2: update test set value = value + 5 where id = 2
  - T2: commit
  - T3: begin
  - T3: select sum(value) from test
    into: total
  - T3: commit
  - T1: update test set value = 0 where id = 1
  - T1: commit
occurs_if: ${T1.committed} and ${T2.committed} and ${T3.committed} and ${y1} = 20 and ${total} = 10 + 25
