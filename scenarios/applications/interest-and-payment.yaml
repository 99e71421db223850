description: >-
  One job adds 10% interest to a debt while another books a payment of 100. Either order is right (1000 or 990);
  losing one of them is not.
engines: [postgres]
setup: |
  create table debt (id int primary key, balance int);
  insert into debt values (1, 1000);
steps:
  - T1: begin
  - T2: begin
  - T1: select balance from debt where id = 1
    into: a
  - T2: select balance from debt where id = 1
    into: b
  - T1: update debt set balance = ${a} * 11 / 10 where id = 1
  - T2: update debt set balance = ${b} - 100 where id = 1
  - T1: commit
  - T2: commit
