description: >-
  Two sign-ups each lock a name that nobody has, and then take it. At repeatable read that locks the whole gap between
  two names, for both at once, so the two inserts deadlock although their names differ.
engines: [mysql]
setup: |
  create table member (name varchar(16) primary key);
  insert into member values ('adam'), ('zoe');
steps:
  - kim: begin
  - lee: begin
  - kim: select name from member where name = 'kim' for update
  - lee: select name from member where name = 'lee' for update
  - kim: insert into member values ('kim')
  - lee: insert into member values ('lee')
  - kim: commit
  - lee: commit
occurs_if: (select count(*) from member) < 4
