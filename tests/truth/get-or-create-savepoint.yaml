description: >
  An ORM gets or creates with a savepoint, and reads again after a unique violation. The id that it ends with comes
  from one of three steps.
compare: tables
setup: |
  create table tag (id serial primary key, name text unique);
  create table label (post text, tag int references tag);
steps:
  - A: begin
  - A: select id from tag where name = 'x'
    into: id
  - A: savepoint s
  - A: insert into tag (name) values ('x') returning id
    if: ${id} is null
    into: id
  - A: rollback to savepoint s
    if: ${id} is null
  - A: select id from tag where name = 'x'
    if: ${id} is null
    into: id
  - A: insert into label values ('A', ${id})
  - A: commit
  - B: begin
  - B: select id from tag where name = 'x'
    into: id
  - B: savepoint s
  - B: insert into tag (name) values ('x') returning id
    if: ${id} is null
    into: id
  - B: rollback to savepoint s
    if: ${id} is null
  - B: select id from tag where name = 'x'
    if: ${id} is null
    into: id
  - B: insert into label values ('B', ${id})
  - B: commit
