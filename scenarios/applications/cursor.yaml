description: >-
  A reader pages through a log by sequence number. Number 2 commits before number 1, the cursor moves past both, and 1
  is never read. The run is serializable, so no level helps.
engines: [postgres]
setup: |
  create table log (seq serial primary key, note text);
steps:
  - slow: begin
  - fast: begin
  - slow: insert into log (note) values ('slow')
  - fast: insert into log (note) values ('fast')
  - fast: commit
  - reader: select count(*), coalesce(max(seq), 0) from log where seq > 0
    into: [rows1, cursor1]
  - slow: commit
  - reader: select count(*), coalesce(max(seq), ${cursor1}) from log where seq > ${cursor1}
    into: [rows2, cursor2]
occurs_if: ${rows1} + ${rows2} < (select count(*) from log where seq <= ${cursor2})
