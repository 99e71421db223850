description: >-
  Schedule 19 of Tencent's 3TS Coo check: W1[x=1] W2[x=2] C2 R1[x] C1.
setup: |
  create table item (name varchar(8) primary key, value int);
  insert into item values ('x', 0), ('y', 0), ('z', 0);
steps:
  - T1: begin
  - T1: update item set value = 1 where name = 'x'
  - T2: begin
  - T2: update item set value = 2 where name = 'x'
  - T2: commit
  - T1: select value from item where name = 'x'
  - T1: commit
