description: >-
  Two writers append at max + 1, and start again after a unique violation. Both always succeed.
engines: [postgres]
retry: 1
retry_on: [23505]
setup: |
  create table entry (stream text, seq int, body text, primary key (stream, seq));
  insert into entry values ('s', 1, 'first');
steps:
  - A: begin
  - A: select max(seq) from entry where stream = 's'
    into: top
  - B: begin
  - B: select max(seq) from entry where stream = 's'
    into: top
  - A: insert into entry values ('s', ${top} + 1, 'A')
  - A: commit
  - B: insert into entry values ('s', ${top} + 1, 'B')
  - B: commit
occurs_if: (select count(*) from entry) <> 3
