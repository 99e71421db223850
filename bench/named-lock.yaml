description: Each session books a desk or takes it over, under a named lock that it gives back after its commit.
engines: [mysql]
setup: create table booking (desk int primary key, guest varchar(20))
steps:
  - A: begin
  - A: select get_lock('desk', 30)
  - A: select count(*) from booking where desk = 7
    into: taken
  - A: insert into booking values (7, 'A')
    if: ${taken} = 0
  - A: update booking set guest = 'A' where desk = 7
    if: ${taken} > 0
  - A: commit
  - A: select release_lock('desk')
  - B: begin
  - B: select get_lock('desk', 30)
  - B: select count(*) from booking where desk = 7
    into: taken
  - B: insert into booking values (7, 'B')
    if: ${taken} = 0
  - B: update booking set guest = 'B' where desk = 7
    if: ${taken} > 0
  - B: commit
  - B: select release_lock('desk')
