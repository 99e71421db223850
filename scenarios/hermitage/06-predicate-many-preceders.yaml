anomaly: PMP
description: >-
  T1's first search finds nothing. Its second finds a row that T2 inserted in between, and that the first would have
  matched.
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: select id from test where value = 30
    into: first
  - T2: insert into test values (3, 30)
  - T2: commit
  - T1: select id from test where value % 3 = 0
    into: second
  - T1: commit
occurs_if: ${first} is null and ${second} = 3
