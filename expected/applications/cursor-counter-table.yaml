format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 slow: INSERT 0 1                            # with next as (update counter set last = last + 1 where id = 1 ...
      4 fast: INSERT 0 1                            # with next as (update counter set last = last + 1 where id = 1 ...
      6 reader: (2, 2)                              # select count(*), coalesce(max(seq), 0) from log where seq > 0
      8 reader: (0, 2)                              # select count(*), coalesce(max(seq), ${cursor1}) from log where seq > ...
    final:
      counter: (1, 2)
      log: (1, slow) (2, fast)
  - strategies: [read-committed, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 slow: INSERT 0 1                            # with next as (update counter set last = last + 1 where id = 1 ...
      4 fast: waits for slow, then INSERT 0 1       # with next as (update counter set last = last + 1 where id = 1 ...
      6 reader: (0, 0)                              # select count(*), coalesce(max(seq), 0) from log where seq > 0
      8 reader: (2, 2)                              # select count(*), coalesce(max(seq), ${cursor1}) from log where seq > ...
    final:
      counter: (1, 2)
      log: (1, slow) (2, fast)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: fast 40001
    steps:
      3 slow: INSERT 0 1                            # with next as (update counter set last = last + 1 where id = 1 ...
      4 fast: waits for slow, then error 40001      # with next as (update counter set last = last + 1 where id = 1 ...
      5 fast: skipped                               # commit
      6 reader: (0, 0)                              # select count(*), coalesce(max(seq), 0) from log where seq > 0
      8 reader: (1, 1)                              # select count(*), coalesce(max(seq), ${cursor1}) from log where seq > ...
    final:
      counter: (1, 1)
      log: (1, slow)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 slow: INSERT 0 1                            # with next as (update counter set last = last + 1 where id = 1 ...
      4 fast: waits for slow, then INSERT 0 1       # with next as (update counter set last = last + 1 where id = 1 ...
      6 reader: waits for slow and fast, then (2, 2)  # select count(*), coalesce(max(seq), 0) from log where seq > 0
      8 reader: (0, 2)                              # select count(*), coalesce(max(seq), ${cursor1}) from log where seq > ...
    final:
      counter: (1, 2)
      log: (1, slow) (2, fast)
