description: >-
  A customer looks at her two accounts while 100 moves between them, and 100 seems to have vanished.
engines: [postgres]
setup: |
  create table account (id int primary key, balance int);
  insert into account values (1, 500), (2, 500);
steps:
  - mover: begin
  - reader: begin
  - reader: select balance from account where id = 1
    into: first
  - mover: update account set balance = balance + 100 where id = 1
  - mover: update account set balance = balance - 100 where id = 2
  - mover: commit
  - reader: select balance from account where id = 2
    into: second
  - reader: commit
occurs_if: ${first} + ${second} <> 1000
