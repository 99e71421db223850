format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 slow: SELECT 1                              # select pg_try_advisory_xact_lock((select last_value + 1 from ...
      4 slow: INSERT 0 1                            # insert into log (note) values ('slow')
      5 fast: SELECT 1                              # select pg_try_advisory_xact_lock((select last_value + 1 from ...
      6 fast: INSERT 0 1                            # insert into log (note) values ('fast')
      8 reader: (3, 3)                              # select count(*), coalesce(max(seq), 0) from log where seq > 0 and ...
      10 reader: (0, 3)                             # select count(*), coalesce(max(seq), ${cursor1}) from log where seq > ...
    final:
      log: (1, old) (2, slow) (3, fast)
  - strategies: [read-committed, repeatable-read, serializable, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 slow: SELECT 1                              # select pg_try_advisory_xact_lock((select last_value + 1 from ...
      4 slow: INSERT 0 1                            # insert into log (note) values ('slow')
      5 fast: SELECT 1                              # select pg_try_advisory_xact_lock((select last_value + 1 from ...
      6 fast: INSERT 0 1                            # insert into log (note) values ('fast')
      8 reader: (1, 1)                              # select count(*), coalesce(max(seq), 0) from log where seq > 0 and ...
      10 reader: (2, 3)                             # select count(*), coalesce(max(seq), ${cursor1}) from log where seq > ...
    final:
      log: (1, old) (2, slow) (3, fast)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 slow: SELECT 1                              # select pg_try_advisory_xact_lock((select last_value + 1 from ...
      4 slow: INSERT 0 1                            # insert into log (note) values ('slow')
      5 fast: SELECT 1                              # select pg_try_advisory_xact_lock((select last_value + 1 from ...
      6 fast: waits for slow, then INSERT 0 1       # insert into log (note) values ('fast')
      8 reader: waits for slow and fast, then (3, 3)  # select count(*), coalesce(max(seq), 0) from log where seq > 0 and ...
      10 reader: (0, 3)                             # select count(*), coalesce(max(seq), ${cursor1}) from log where seq > ...
    final:
      log: (1, old) (2, slow) (3, fast)
