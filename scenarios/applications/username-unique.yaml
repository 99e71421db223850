description: >-
  A fix for username: a unique constraint refuses the second.
engines: [postgres]
setup: |
  create table member (id int primary key, username text unique);
steps:
  - T1: begin
  - T2: begin
  - T1: select count(*) from member where username = 'sam'
    into: a
  - T2: select count(*) from member where username = 'sam'
    into: b
  - T1: insert into member values (1, 'sam')
    if: ${a} = 0
  - T2: insert into member values (2, 'sam')
    if: ${b} = 0
  - T1: commit
  - T2: commit
occurs_if: (select count(*) from member) > 1
