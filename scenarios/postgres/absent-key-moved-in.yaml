description: >-
  T1 finds a key absent, T2 moves a row to that key, and T1 then finds it. The update names no lock on the new key, so
  it must shut out all readers, which advisory-lock-literal does not.
engines: [postgres]
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: select value from test where id = 3
  - T2: update test set id = id + 2 where value = 10
  - T2: commit
  - T1: select value from test where id = 3
  - T1: commit
