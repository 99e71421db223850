format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 slow: INSERT 0 1                            # insert into log (note) values ('slow')
      4 fast: INSERT 0 1                            # insert into log (note) values ('fast')
      6 reader: (2, 2)                              # select count(*), coalesce(max(seq), 0) from log where seq > 0
      8 reader: (0, 2)                              # select count(*), coalesce(max(seq), ${cursor1}) from log where seq > ...
    final:
      log: (1, slow) (2, fast)
  - strategies: [read-committed, repeatable-read, serializable, for-share, for-update]
    verdict: occurred
    serializable: true
    aborts: none
    steps:
      3 slow: INSERT 0 1                            # insert into log (note) values ('slow')
      4 fast: INSERT 0 1                            # insert into log (note) values ('fast')
      6 reader: (1, 2)                              # select count(*), coalesce(max(seq), 0) from log where seq > 0
      8 reader: (0, 2)                              # select count(*), coalesce(max(seq), ${cursor1}) from log where seq > ...
    final:
      log: (1, slow) (2, fast)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 slow: INSERT 0 1                            # insert into log (note) values ('slow')
      4 fast: waits for slow, then INSERT 0 1       # insert into log (note) values ('fast')
      6 reader: waits for slow and fast, then (2, 2)  # select count(*), coalesce(max(seq), 0) from log where seq > 0
      8 reader: (0, 2)                              # select count(*), coalesce(max(seq), ${cursor1}) from log where seq > ...
    final:
      log: (1, slow) (2, fast)
