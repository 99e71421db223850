description: >
  A duplicate key undoes only its statement here, but the application starts again.
engines: [mysql]
retry: 1
retry_on: unique
setup: |
  create table entry (seq int primary key, body varchar(9));
  insert into entry values (1, null);
steps:
  - A: begin
  - A: select max(seq) from entry
    into: top
  - A: insert into entry values (${top} + 1, 'A')
  - A: commit
  - B: begin
  - B: select max(seq) from entry
    into: top
  - B: insert into entry values (${top} + 1, 'B')
  - B: commit
