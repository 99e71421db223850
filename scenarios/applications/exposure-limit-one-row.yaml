description: >-
  A fix for exposure-limit: keep the total in one row, and check and raise it in one statement.
engines: [postgres]
setup: |
  create table exposure (issuer text primary key, total int);
  create table reservation (trader text primary key, issuer text, amount int);
  insert into exposure values ('city', 9600000);
  insert into reservation values ('earlier', 'city', 9600000);
steps:
  - T1: begin
  - T2: begin
  - T1: update exposure set total = total + 300000 where issuer = 'city' and total <= 9700000 returning total
    into: a
  - T2: update exposure set total = total + 300000 where issuer = 'city' and total <= 9700000 returning total
    into: b
  - T1: insert into reservation values ('ada', 'city', 300000)
    if: ${a} is not null
  - T2: insert into reservation values ('ben', 'city', 300000)
    if: ${b} is not null
  - T1: commit
  - T2: commit
occurs_if: (select sum(amount) from reservation) > 10000000
