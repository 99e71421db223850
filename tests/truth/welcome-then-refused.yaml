description: >
  The mail goes out before an insert that the second caller fails at in any order. That is a bug, but no race.
setup: |
  create table usr (email text primary key);
steps:
  - A: begin
  - A: select 'a'
    effect: mail
  - A: insert into usr values ('a')
  - A: commit
  - B: begin
  - B: select 'a'
    effect: mail
  - B: insert into usr values ('a')
  - B: commit
