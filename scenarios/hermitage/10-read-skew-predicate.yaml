anomaly: G-single
description: >-
  T1's first search sees a row as 10. Its second finds the same row as the 12 that T2 made of it.
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: select value from test where value % 5 = 0 order by id
    into: first
  - T2: update test set value = 12 where value = 10
  - T2: commit
  - T1: select value from test where value % 3 = 0
    into: second
  - T1: commit
occurs_if: ${first} = 10 and ${second} = 12
