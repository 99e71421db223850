format: 1
outcomes:
  - strategies: [no-transaction, read-committed]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (10)                                    # select value from test where id = 1
      5 T2: (20)                                    # select value from test where id = 2
      6 T2: UPDATE 1                                # update test set value = 12 where id = 1
      7 T2: UPDATE 1                                # update test set value = 18 where id = 2
      9 T1: (18)                                    # select value from test where id = 2
    final:
      test: (1, 12) (2, 18)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (10)                                    # select value from test where id = 1
      5 T2: (20)                                    # select value from test where id = 2
      6 T2: UPDATE 1                                # update test set value = 12 where id = 1
      7 T2: UPDATE 1                                # update test set value = 18 where id = 2
      9 T1: (20)                                    # select value from test where id = 2
    final:
      test: (1, 12) (2, 18)
  - strategies: [for-share, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (10)                                    # select value from test where id = 1
      5 T2: (20)                                    # select value from test where id = 2
      6 T2: waits for T1, then UPDATE 1             # update test set value = 12 where id = 1
      7 T2: UPDATE 1                                # update test set value = 18 where id = 2
      9 T1: (20)                                    # select value from test where id = 2
    final:
      test: (1, 12) (2, 18)
  - strategies: [for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: waits for T1, then (10)                 # select value from test where id = 1
      5 T2: (20)                                    # select value from test where id = 2
      6 T2: UPDATE 1                                # update test set value = 12 where id = 1
      7 T2: UPDATE 1                                # update test set value = 18 where id = 2
      9 T1: (20)                                    # select value from test where id = 2
    final:
      test: (1, 12) (2, 18)
  - strategies: [read-uncommitted, read-committed]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (10)                                    # select value from test where id = 1
      5 T2: (20)                                    # select value from test where id = 2
      6 T2: UPDATE 1                                # update test set value = 12 where id = 1
      7 T2: UPDATE 1                                # update test set value = 18 where id = 2
      9 T1: (18)                                    # select value from test where id = 2
    final:
      test: (1, 12) (2, 18)
  - strategies: [repeatable-read]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (10)                                    # select value from test where id = 1
      5 T2: (20)                                    # select value from test where id = 2
      6 T2: UPDATE 1                                # update test set value = 12 where id = 1
      7 T2: UPDATE 1                                # update test set value = 18 where id = 2
      9 T1: (20)                                    # select value from test where id = 2
    final:
      test: (1, 12) (2, 18)
  - strategies: [serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (10)                                    # select value from test where id = 1
      5 T2: (20)                                    # select value from test where id = 2
      6 T2: waits for T1, then UPDATE 1             # update test set value = 12 where id = 1
      7 T2: UPDATE 1                                # update test set value = 18 where id = 2
      9 T1: (20)                                    # select value from test where id = 2
    final:
      test: (1, 12) (2, 18)
