description: >
  Only the request that gets the seat hands out a job, after its commit. The worker runs only then.
setup: |
  create table seat (id int primary key, who text, printed bool);
  insert into seat values (1);
steps:
  - A: update seat set who = 'A' where id = 1 and who is null returning id
    into: got
  - A: select ${got}
    if: ${got} is not null
    effect: ticket
  - B: update seat set who = 'B' where id = 1 and who is null returning id
    into: got
  - B: select ${got}
    if: ${got} is not null
    effect: ticket
  - worker: update seat set printed = who is not null where id = 1
    after: ticket
