description: >-
  A remedy for cursor: numbers come from a row that stays locked until the commit, so they commit in order.
engines: [postgres]
setup: |
  create table log (seq int primary key, note text);
  create table counter (id int primary key, last int);
  insert into counter values (1, 0);
steps:
  - slow: begin
  - fast: begin
  - slow: |
      with next as (update counter set last = last + 1 where id = 1 returning last) insert into log select last,
      'slow' from next
  - fast: |
      with next as (update counter set last = last + 1 where id = 1 returning last) insert into log select last,
      'fast' from next
  - fast: commit
  - reader: select count(*), coalesce(max(seq), 0) from log where seq > 0
    into: [rows1, cursor1]
  - slow: commit
  - reader: select count(*), coalesce(max(seq), ${cursor1}) from log where seq > ${cursor1}
    into: [rows2, cursor2]
occurs_if: ${rows1} + ${rows2} < (select count(*) from log where seq <= ${cursor2})
