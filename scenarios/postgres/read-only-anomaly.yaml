description: >-
  The interest is computed from before a withdrawal, so it comes first. A report sees the withdrawal and not the
  interest. Without the report, the run would be serializable.
engines: [postgres]
setup: |
  create table account (id int primary key, client text, amount int);
  insert into account values (1, 'alice', 800), (2, 'bob', 200), (3, 'bob', 800);
steps:
  - interest: begin
  - interest: |
      update account set amount = amount + (select sum(amount) from account where client = 'bob') / 100 where id = 2
  - withdrawal: begin
  - withdrawal: update account set amount = amount - 100 where id = 3
  - withdrawal: commit
  - report: begin read only
  - report: select id, amount from account where client = 'bob' order by id
  - interest: commit
  - report: commit
