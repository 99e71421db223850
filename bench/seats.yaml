description: The last seat of a show is sold twice.
setup: |
  create table show (id int primary key, seats int);
  create table ticket (id serial primary key, show int references show, buyer text, sold timestamptz default now());
  insert into show values (1, 1);
steps:
  - ann: begin
  - ann: select count(*) from ticket where show = 1
    into: sold
  - ann: insert into ticket (show, buyer) values (1, 'ann')
    if: ${sold} < 1
  - ann: commit
  - bob: begin
  - bob: select count(*) from ticket where show = 1
    into: sold
  - bob: insert into ticket (show, buyer) values (1, 'bob')
    if: ${sold} < 1
  - bob: commit
