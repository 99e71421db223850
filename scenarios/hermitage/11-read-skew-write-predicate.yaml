anomaly: G-single
description: >-
  T1 reads one row as it was before T2. Its delete then looks for the other row as it was too, and finds nothing.
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: select value from test where id = 1
    into: x
  - T2: select id, value from test order by id
  - T2: update test set value = 12 where id = 1
  - T2: update test set value = 18 where id = 2
  - T2: commit
  - T1: delete from test where value = 20
  - T1: commit
occurs_if: ${T1.committed} and ${x} = 10 and exists (select 1 from test where id = 2)
