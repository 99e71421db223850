description: >-
  A remedy for cursor: each writer shows the lowest number that it may draw as an advisory lock, and the reader stays
  below the lowest. It holds while each gets its lock; see cursor-advisory-same-number.
engines: [postgres]
setup: |
  create table log (seq serial primary key, note text);
  insert into log (note) values ('old');
  create view ceiling as
    select coalesce(min(objid::bigint), 1000000) as seq from pg_locks
    where locktype = 'advisory' and classid = 0 and objsubid = 1
      and database = (select oid from pg_database where datname = current_database());
ignore: announced  # The writers do not look at it.
steps:
  - slow: begin
  - fast: begin
  - slow: select pg_try_advisory_xact_lock((select last_value + 1 from log_seq_seq)) as announced
  - slow: insert into log (note) values ('slow')
  - fast: select pg_try_advisory_xact_lock((select last_value + 1 from log_seq_seq)) as announced
  - fast: insert into log (note) values ('fast')
  - fast: commit
  - reader: select count(*), coalesce(max(seq), 0) from log where seq > 0 and seq < (select seq from ceiling)
    into: [rows1, cursor1]
  - slow: commit
  - reader: |
      select count(*), coalesce(max(seq), ${cursor1}) from log where seq > ${cursor1} and seq < (select seq from
      ceiling)
    into: [rows2, cursor2]
occurs_if: ${rows1} + ${rows2} < (select count(*) from log where seq <= ${cursor2})
