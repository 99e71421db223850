description: >-
  Each transaction inserts the key that the other looks for, and neither finds it. FOR SHARE cannot lock a row that is
  not there.
engines: [postgres]
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: insert into test values (3, 30)
  - T1: select value from test where id = 4
    into: a
  - T2: insert into test values (4, 42)
  - T2: select value from test where id = 3
    into: b
  - T1: commit
  - T2: commit
occurs_if: ${T1.committed} and ${T2.committed} and ${a} is null and ${b} is null
