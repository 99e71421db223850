description: A report sees a state that no serial order has. Each request also has 12 steps on other rows.
setup: |
  create table account (id int primary key, balance int);
  insert into account values (1, 10), (2, 20);
  insert into account select n, 0 from generate_series(100, 119) n;
steps:
  - withdraw: begin
  - withdraw: select * from account where id in (1, 2) order by id
  - withdraw: select balance from account where id = 100
  - withdraw: insert into account values (201, 0)
  - withdraw: select balance from account where id = 102
  - withdraw: insert into account values (203, 0)
  - withdraw: select balance from account where id = 104
  - withdraw: insert into account values (205, 0)
  - withdraw: select balance from account where id = 106
  - withdraw: insert into account values (207, 0)
  - withdraw: select balance from account where id = 108
  - withdraw: insert into account values (209, 0)
  - withdraw: select balance from account where id = 110
  - withdraw: insert into account values (211, 0)
  - withdraw: update account set balance = 0 where id = 1
  - withdraw: commit
  - deposit: begin
  - deposit: update account set balance = balance + 5 where id = 2
  - deposit: select balance from account where id = 100
  - deposit: insert into account values (301, 0)
  - deposit: select balance from account where id = 102
  - deposit: insert into account values (303, 0)
  - deposit: select balance from account where id = 104
  - deposit: insert into account values (305, 0)
  - deposit: select balance from account where id = 106
  - deposit: insert into account values (307, 0)
  - deposit: select balance from account where id = 108
  - deposit: insert into account values (309, 0)
  - deposit: select balance from account where id = 110
  - deposit: insert into account values (311, 0)
  - deposit: commit
  - report: begin
  - report: select * from account where id in (1, 2) order by id
  - report: select balance from account where id = 100
  - report: select balance from account where id = 101
  - report: select balance from account where id = 102
  - report: select balance from account where id = 103
  - report: select balance from account where id = 104
  - report: select balance from account where id = 105
  - report: select balance from account where id = 106
  - report: select balance from account where id = 107
  - report: select balance from account where id = 108
  - report: select balance from account where id = 109
  - report: select balance from account where id = 110
  - report: select balance from account where id = 111
  - report: commit
