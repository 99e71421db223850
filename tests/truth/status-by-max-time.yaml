description: >
  Under a lock, each session numbers its status after the one with the greatest time. But that is the time of its
  begin.
setup: |
  create table parcel (id int primary key);
  insert into parcel values (1);
  create table status (step int, at timestamptz default now());
  insert into status values (0);
steps:
  - A: begin
  - A: select 1 from parcel where id = 1 for update
  - A: insert into status (step) select step + 1 from status where at = (select max(at) from status)
  - A: commit
  - B: begin
  - B: select 1 from parcel where id = 1 for update
  - B: insert into status (step) select step + 1 from status where at = (select max(at) from status)
  - B: commit
