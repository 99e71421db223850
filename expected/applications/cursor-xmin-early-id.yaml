format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 fast: INSERT 0 1                            # insert into audit values ('started')
      4 slow: INSERT 0 1                            # insert into log (note) values ('slow')
      5 fast: INSERT 0 1                            # insert into log (note) values ('fast')
      7 reader: (2, 2)                              # select count(*), coalesce(max(seq), 0) from log where seq > 0 and ...
      9 reader: (0, 2)                              # select count(*), coalesce(max(seq), ${cursor1}) from log where seq > ...
    final:
      audit: (started)
      log: (1, slow, <generated>) (2, fast, <generated>)
  - strategies: [read-committed, repeatable-read, serializable, for-share, for-update]
    verdict: occurred
    serializable: true
    aborts: none
    steps:
      3 fast: INSERT 0 1                            # insert into audit values ('started')
      4 slow: INSERT 0 1                            # insert into log (note) values ('slow')
      5 fast: INSERT 0 1                            # insert into log (note) values ('fast')
      7 reader: (1, 2)                              # select count(*), coalesce(max(seq), 0) from log where seq > 0 and ...
      9 reader: (0, 2)                              # select count(*), coalesce(max(seq), ${cursor1}) from log where seq > ...
    final:
      audit: (started)
      log: (1, slow, <generated>) (2, fast, <generated>)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 fast: INSERT 0 1                            # insert into audit values ('started')
      4 slow: INSERT 0 1                            # insert into log (note) values ('slow')
      5 fast: waits for slow, then INSERT 0 1       # insert into log (note) values ('fast')
      7 reader: waits for slow and fast, then (2, 2)  # select count(*), coalesce(max(seq), 0) from log where seq > 0 and ...
      9 reader: (0, 2)                              # select count(*), coalesce(max(seq), ${cursor1}) from log where seq > ...
    final:
      audit: (started)
      log: (1, slow, <generated>) (2, fast, <generated>)
