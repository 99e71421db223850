description: >-
  Two people open a record, change different fields, and save the whole record minutes later. The second save undoes the
  first. No transaction or lock can span the wait, so the fix is a version check.
engines: [postgres]
setup: |
  create table card (id int primary key, title text, shelf text, rev int not null default 1);
  insert into card values (1, 'old title', 'old shelf', 1);
steps:
  - A: select title, shelf from card where id = 1
    into: [title, shelf]
  - B: select title, shelf from card where id = 1
    into: [title, shelf]
  - B: update card set title = ${title}, shelf = 'new shelf' where id = 1
    later: true
  - A: update card set title = 'new title', shelf = ${shelf} where id = 1
    later: true
