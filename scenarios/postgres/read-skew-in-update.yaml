description: >-
  T2 pays interest to clients who hold 1000. It waits for a withdrawal that takes bob below that, then rereads only
  the locked row, not its subquery, and pays on the new amount.
engines: [postgres]
setup: |
  create table account (id int primary key, client text, amount numeric);
  insert into account values (1, 'alice', 800), (2, 'bob', 200), (3, 'bob', 800);
steps:
  - T1: begin
  - T2: begin
  - T1: update account set amount = amount - 100 where id = 3
  - T2: |
      update account set amount = amount * 1.01 where client in (select client from account group by client having
      sum(amount) >= 1000)
  - T1: commit
  - T2: commit
