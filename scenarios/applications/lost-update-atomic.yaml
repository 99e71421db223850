description: >-
  A fix for lost-update: the server does the addition, on the newest version of the row.
engines: [postgres]
setup: |
  create table counter (id int primary key, value int);
  insert into counter values (1, 10);
steps:
  - T1: begin
  - T2: begin
  - T1: update counter set value = value + 1 where id = 1
  - T2: update counter set value = value + 1 where id = 1
  - T1: commit
  - T2: commit
occurs_if: ${T1.committed} and ${T2.committed} and (select value from counter) = 11
