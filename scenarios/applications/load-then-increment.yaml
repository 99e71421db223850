description: >-
  An ORM loads the whole row but uses only its id, and then adds in SQL. The stale balance that it loaded goes nowhere.
engines: [postgres]
compare: tables
setup: |
  create table account (id int primary key, balance int not null);
  insert into account values (1, 100);
steps:
  - A: begin
  - A: select * from account where id = 1
    into: id
  - B: begin
  - B: select * from account where id = 1
    into: id
  - A: update account set balance = balance + 1 where id = ${id}
  - A: commit
  - B: update account set balance = balance + 1 where id = ${id}
  - B: commit
