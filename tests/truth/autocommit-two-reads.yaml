description: >
  A report reads two balances with no transaction, and can see the money in both accounts, or in neither.
setup: |
  create table account (id int primary key, balance int);
  insert into account values (1, 100), (2, 0);
steps:
  - report: select balance from account where id = 1
  - report: select balance from account where id = 2
  - pay: update account set balance = 100 - balance
