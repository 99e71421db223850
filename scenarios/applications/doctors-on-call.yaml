description: >-
  Each of two doctors sees that two are on call and signs off, which leaves nobody.
engines: [postgres]
setup: |
  create table doctor (name text primary key, on_call boolean);
  insert into doctor values ('alice', true), ('bob', true);
steps:
  - T1: begin
  - T2: begin
  - T1: select count(*) from doctor where on_call
    into: a
  - T2: select count(*) from doctor where on_call
    into: b
  - T1: update doctor set on_call = false where name = 'alice'
    if: ${a} >= 2
  - T2: update doctor set on_call = false where name = 'bob'
    if: ${b} >= 2
  - T1: commit
  - T2: commit
occurs_if: not exists (select from doctor where on_call)
