description: >-
  Each doctor goes off call in one statement that checks for another. A statement is no instant, and nobody is left.
engines: [postgres]
setup: |
  create table doctor (name text primary key, on_call boolean);
  insert into doctor values ('ann', true), ('bob', true);
steps:
  - ann: |
      update doctor set on_call = false
      where name = 'ann' and (select count(*) from doctor where on_call) > 1
    pause: before its commit
  - bob: |
      update doctor set on_call = false
      where name = 'bob' and (select count(*) from doctor where on_call) > 1
  - resume: ann
occurs_if: not exists (select from doctor where on_call)
