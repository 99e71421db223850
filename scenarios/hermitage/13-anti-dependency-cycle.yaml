anomaly: G2
description: >-
  Each transaction finds no multiple of 3 and inserts one. Both commit.
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: select id from test where value % 3 = 0
    into: a
  - T2: select id from test where value % 3 = 0
    into: b
  - T1: insert into test values (3, 30)
  - T2: insert into test values (4, 42)
  - T1: commit
  - T2: commit
occurs_if: ${T1.committed} and ${T2.committed} and ${a} is null and ${b} is null
