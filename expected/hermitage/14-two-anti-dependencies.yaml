format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 T1: (20, 2) (10, 1)                         # select value, id from test order by id desc
      4 T2: UPDATE 1                                # update test set value = value + 5 where id = 2
      7 T3: (35)                                    # select sum(value) from test
      9 T1: UPDATE 1                                # update test set value = 0 where id = 1
    final:
      test: (1, 0) (2, 25)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T1 40001
    steps:
      2 T1: (20, 2) (10, 1)                         # select value, id from test order by id desc
      4 T2: UPDATE 1                                # update test set value = value + 5 where id = 2
      7 T3: (35)                                    # select sum(value) from test
      9 T1: error 40001                             # update test set value = 0 where id = 1
      10 T1: skipped
    final:
      test: (1, 10) (2, 25)
  - strategies: [for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 T1: (20, 2) (10, 1)                         # select value, id from test order by id desc
      4 T2: waits for T1, then UPDATE 1             # update test set value = value + 5 where id = 2
      7 T3: (30)                                    # select sum(value) from test
      9 T1: UPDATE 1                                # update test set value = 0 where id = 1
    final:
      test: (1, 0) (2, 25)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 T1: (20, 2) (10, 1)                         # select value, id from test order by id desc
      4 T2: waits for T1, then UPDATE 1             # update test set value = value + 5 where id = 2
      7 T3: waits for T1 and T2, then (25)          # select sum(value) from test
      9 T1: UPDATE 1                                # update test set value = 0 where id = 1
    final:
      test: (1, 0) (2, 25)
  - strategies: [read-uncommitted, read-committed, repeatable-read]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 T1: (20, 2) (10, 1)                         # select value, id from test order by id desc
      4 T2: UPDATE 1                                # update test set value = value + 5 where id = 2
      7 T3: (35)                                    # select sum(value) from test
      9 T1: UPDATE 1                                # update test set value = 0 where id = 1
    final:
      test: (1, 0) (2, 25)
  - strategies: [serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: T2 1213
    steps:
      2 T1: (20, 2) (10, 1)                         # select value, id from test order by id desc
      4 T2: waits for T1, then error 1213           # update test set value = value + 5 where id = 2
      5 T2: skipped                                 # commit
      7 T3: waits, then (30)                        # select sum(value) from test
      9 T1: waits for T3, then UPDATE 1             # update test set value = 0 where id = 1
    final:
      test: (1, 0) (2, 20)
