description: >-
  With 9.6 million reserved of a limit of 10, two traders each see room for 300,000 and reserve it.
engines: [postgres]
setup: |
  create table reservation (trader text primary key, issuer text, amount int);
  insert into reservation values ('earlier', 'city', 9600000);
steps:
  - T1: begin
  - T2: begin
  - T1: select sum(amount) from reservation where issuer = 'city'
    into: a
  - T2: select sum(amount) from reservation where issuer = 'city'
    into: b
  - T1: insert into reservation values ('ada', 'city', 300000)
    if: ${a} + 300000 <= 10000000
  - T2: insert into reservation values ('ben', 'city', 300000)
    if: ${b} + 300000 <= 10000000
  - T1: commit
  - T2: commit
occurs_if: (select sum(amount) from reservation) > 10000000
