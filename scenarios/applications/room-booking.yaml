description: >-
  Two guests each find the room free and book it for overlapping hours. There is no row to lock.
engines: [postgres]
setup: |
  create table booking (room int, hours int4range, guest text);
steps:
  - T1: begin
  - T2: begin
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
