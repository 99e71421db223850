description: >-
  Schedule 21 of Tencent's 3TS Coo check: W1[x=1] W2[y=2] W2[x=2] W1[y=1] C1 C2.
setup: |
  create table item (name varchar(8) primary key, value int);
  insert into item values ('x', 0), ('y', 0), ('z', 0);
steps:
  - T1: begin
  - T1: update item set value = 1 where name = 'x'
  - T2: begin
  - T2: update item set value = 2 where name = 'y'
  - T2: update item set value = 2 where name = 'x'
  - T1: update item set value = 1 where name = 'y'
  - T1: commit
  - T2: commit
