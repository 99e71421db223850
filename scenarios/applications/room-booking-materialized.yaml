description: >-
  A fix for room-booking: a row for each room and hour gives the two bookings something to lock.
engines: [postgres]
setup: |
  create table booking (room int, hours int4range, guest text);
  create table slot (room int, hour int, primary key (room, hour));
  insert into slot select 1, generate_series(9, 17);
steps:
  - T1: begin
  - T2: begin
  - T1: select hour from slot where room = 1 and hour in (12, 13) order by hour for update
  - T2: select hour from slot where room = 1 and hour in (13, 14) order by hour for update
  - T1: select count(*) from booking where room = 1 and hours && '[12,14)'
    into: a
  - T2: select count(*) from booking where room = 1 and hours && '[13,15)'
    into: b
  - T1: insert into booking values (1, '[12,14)', 'ada')
    if: ${a} = 0
  - T2: insert into booking values (1, '[13,15)', 'ben')
    if: ${b} = 0
  - T1: commit
  - T2: commit
occurs_if: (select count(*) from booking) > 1
