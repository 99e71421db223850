format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 11 where id = 1
      4 T2: UPDATE 1                                # update test set value = 22 where id = 2
      5 T1: (22)                                    # select value from test where id = 2
      6 T2: (11)                                    # select value from test where id = 1
    final:
      test: (1, 11) (2, 22)
  - strategies: [read-committed, repeatable-read]
    verdict: prevented
    serializable: false
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 11 where id = 1
      4 T2: UPDATE 1                                # update test set value = 22 where id = 2
      5 T1: (20)                                    # select value from test where id = 2
      6 T2: (10)                                    # select value from test where id = 1
    final:
      test: (1, 11) (2, 22)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: UPDATE 1                                # update test set value = 11 where id = 1
      4 T2: UPDATE 1                                # update test set value = 22 where id = 2
      5 T1: (20)                                    # select value from test where id = 2
      6 T2: (10)                                    # select value from test where id = 1
      8 T2: error 40001                             # commit
    final:
      test: (1, 11) (2, 20)
  - strategies: [for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 40P01
    steps:
      3 T1: UPDATE 1                                # update test set value = 11 where id = 1
      4 T2: UPDATE 1                                # update test set value = 22 where id = 2
      5 T1: waits for T2, then (20)                 # select value from test where id = 2
      6 T2: error 40P01                             # select value from test where id = 1
      8 T2: skipped                                 # commit
    final:
      test: (1, 11) (2, 20)
  - strategies: [read-uncommitted]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 11 where id = 1
      4 T2: UPDATE 1                                # update test set value = 22 where id = 2
      5 T1: (22)                                    # select value from test where id = 2
      6 T2: (11)                                    # select value from test where id = 1
    final:
      test: (1, 11) (2, 22)
  - strategies: [read-committed, repeatable-read]
    engines: [mysql]
    verdict: prevented
    serializable: false
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 11 where id = 1
      4 T2: UPDATE 1                                # update test set value = 22 where id = 2
      5 T1: (20)                                    # select value from test where id = 2
      6 T2: (10)                                    # select value from test where id = 1
    final:
      test: (1, 11) (2, 22)
  - strategies: [serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: T2 1213
    steps:
      3 T1: UPDATE 1                                # update test set value = 11 where id = 1
      4 T2: UPDATE 1                                # update test set value = 22 where id = 2
      5 T1: waits for T2, then (20)                 # select value from test where id = 2
      6 T2: error 1213                              # select value from test where id = 1
      8 T2: skipped                                 # commit
    final:
      test: (1, 11) (2, 20)
