description: >-
  A fix for transfer: one statement reads both accounts, from one snapshot.
engines: [postgres]
setup: |
  create table account (id int primary key, balance int);
  insert into account values (1, 500), (2, 500);
steps:
  - mover: begin
  - mover: update account set balance = balance + 100 where id = 1
  - reader: select sum(balance) from account
    into: total
  - mover: update account set balance = balance - 100 where id = 2
  - mover: commit
occurs_if: ${total} <> 1000
