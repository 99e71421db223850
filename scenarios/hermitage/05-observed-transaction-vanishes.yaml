anomaly: OTV
description: >-
  T3 sees one of a transaction's two writes, and its next read misses the other.
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T3: begin
  - T1: update test set value = 11 where id = 1
  - T1: update test set value = 19 where id = 2
  - T2: update test set value = 12 where id = 1
  - T1: commit
  - T3: select value from test where id = 1
    into: x1
  - T3: select value from test where id = 2
    into: y1
  - T2: update test set value = 18 where id = 2
  - T2: commit
  - T3: select value from test where id = 2
    into: y2
  - T3: select value from test where id = 1
    into: x2
  - T3: commit
occurs_if: (${x1}, ${y1}) in ((11, 20), (12, 20), (12, 19)) or (${y2}, ${x2}) in ((19, 10), (18, 10), (18, 11))
