description: >-
  A remedy for cursor: read only rows written before the oldest running transaction. It holds while transactions get
  their ids in the order of their numbers; see cursor-xmin-early-id.
engines: [postgres]
setup: |
  create table log (seq serial primary key, note text, xid bigint default txid_current());
steps:
  - slow: begin
  - fast: begin
  - slow: insert into log (note) values ('slow')
  - fast: insert into log (note) values ('fast')
  - fast: commit
  - reader: |
      select count(*), coalesce(max(seq), 0) from log where seq > 0 and xid <
      txid_snapshot_xmin(txid_current_snapshot())
    into: [rows1, cursor1]
  - slow: commit
  - reader: |
      select count(*), coalesce(max(seq), ${cursor1}) from log where seq > ${cursor1} and xid <
      txid_snapshot_xmin(txid_current_snapshot())
    into: [rows2, cursor2]
occurs_if: ${rows1} + ${rows2} < (select count(*) from log where seq <= ${cursor2})
