description: >-
  The three programs of SmallBank (Alomari, Cahill, Fekete and Röhm, 2008) that make its anomaly, for one customer.
  Balance adds up both accounts. TransactSavings pays into savings. WriteCheck charges a penalty if both accounts
  together do not cover the cheque.
setup: |
  create table savings (customer int primary key, balance int);
  create table checking (customer int primary key, balance int);
  insert into savings values (1, 0);
  insert into checking values (1, 0);
steps:
  - balance: begin
  - balance: select balance from savings where customer = 1
  - balance: select balance from checking where customer = 1
  - balance: commit
  - transact_savings: begin
  - transact_savings: update savings set balance = balance + 20 where customer = 1
  - transact_savings: commit
  - write_check: begin
  - write_check: select balance from savings where customer = 1
    into: saved
  - write_check: select balance from checking where customer = 1
    into: held
  - write_check: |
      update checking set balance = balance - 10 - case when ${saved} + ${held} < 10 then 1 else 0 end
      where customer = 1
  - write_check: commit
