format: 1
outcomes:
  - strategies: [no-transaction, read-committed, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: no rows                                 # select value from test where id = 3
      4 T2: UPDATE 1                                # update test set id = id + 2 where value = 10
      6 T1: (10)                                    # select value from test where id = 3
    final:
      test: (2, 20) (3, 10)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: no rows                                 # select value from test where id = 3
      4 T2: UPDATE 1                                # update test set id = id + 2 where value = 10
      6 T1: no rows                                 # select value from test where id = 3
    final:
      test: (2, 20) (3, 10)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: no rows                                 # select value from test where id = 3
      4 T2: waits for T1, then UPDATE 1             # update test set id = id + 2 where value = 10
      6 T1: no rows                                 # select value from test where id = 3
    final:
      test: (2, 20) (3, 10)
