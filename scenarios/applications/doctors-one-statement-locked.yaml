description: >-
  A fix for doctors-one-statement: the check locks the rows that it counts, in one order.
engines: [postgres]
setup: |
  create table doctor (name text primary key, on_call boolean);
  insert into doctor values ('ann', true), ('bob', true);
steps:
  - ann: |
      update doctor set on_call = false
      where name = 'ann' and (select count(*) from (select from doctor where on_call order by name for update) d) > 1
    pause: before its commit
  - bob: |
      update doctor set on_call = false
      where name = 'bob' and (select count(*) from (select from doctor where on_call order by name for update) d) > 1
  - resume: ann
occurs_if: not exists (select from doctor where on_call)
