description: >-
  A one-time code is checked and deleted. The tables end right, but both callers are told that it is valid.
engines: [postgres]
setup: |
  create table code (value text primary key);
  insert into code values ('4711');
compare: tables
steps:
  - A: select count(*) from code where value = '4711'
    into: valid
    reply: true
  - B: select count(*) from code where value = '4711'
    into: valid
    reply: true
  - B: delete from code where value = '4711'
    if: ${valid} = 1
  - A: delete from code where value = '4711'
    if: ${valid} = 1
