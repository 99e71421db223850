description: >-
  A sweep finds no unpaid bill, and a bill is then added. The sweep's update gets to that bill, although it is newer than
  the snapshot, and the next read shows it.
engines: [mysql]
setup: |
  create table bill (id int primary key, paid boolean, reminders int);
  insert into bill values (1, true, 0);
steps:
  - sweep: begin
  - sweep: select count(*) from bill where not paid
  - clerk: insert into bill values (2, false, 0)
  - sweep: select count(*) from bill where not paid
    into: unpaid
  - sweep: update bill set reminders = reminders + 1 where not paid
  - sweep: select count(*) from bill where not paid
    into: reminded
  - sweep: commit
occurs_if: ${reminded} > ${unpaid}
