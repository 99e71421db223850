format: 1
outcomes:
  - strategies: [no-transaction, read-committed]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (10) (20)                               # select value from test where value % 5 = 0 order by id
      4 T2: UPDATE 1                                # update test set value = 12 where value = 10
      6 T1: (12)                                    # select value from test where value % 3 = 0
    final:
      test: (1, 12) (2, 20)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (10) (20)                               # select value from test where value % 5 = 0 order by id
      4 T2: UPDATE 1                                # update test set value = 12 where value = 10
      6 T1: no rows                                 # select value from test where value % 3 = 0
    final:
      test: (1, 12) (2, 20)
  - strategies: [for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (10) (20)                               # select value from test where value % 5 = 0 order by id
      4 T2: waits for T1, then UPDATE 1             # update test set value = 12 where value = 10
      6 T1: no rows                                 # select value from test where value % 3 = 0
    final:
      test: (1, 12) (2, 20)
  - strategies: [read-uncommitted, read-committed]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (10) (20)                               # select value from test where value % 5 = 0 order by id
      4 T2: UPDATE 1                                # update test set value = 12 where value = 10
      6 T1: (12)                                    # select value from test where value % 3 = 0
    final:
      test: (1, 12) (2, 20)
  - strategies: [repeatable-read]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (10) (20)                               # select value from test where value % 5 = 0 order by id
      4 T2: UPDATE 1                                # update test set value = 12 where value = 10
      6 T1: no rows                                 # select value from test where value % 3 = 0
    final:
      test: (1, 12) (2, 20)
  - strategies: [serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (10) (20)                               # select value from test where value % 5 = 0 order by id
      4 T2: waits for T1, then UPDATE 1             # update test set value = 12 where value = 10
      6 T1: no rows                                 # select value from test where value % 3 = 0
    final:
      test: (1, 12) (2, 20)
