format: 1
outcomes:
  - strategies: [no-transaction, read-committed]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: UPDATE 1                                # update test set value = 11 where id = 1
      6 T1: (11)                                    # select value from test where id = 1
    final:
      test: (1, 11) (2, 20)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: UPDATE 1                                # update test set value = 11 where id = 1
      6 T1: (10)                                    # select value from test where id = 1
    final:
      test: (1, 11) (2, 20)
  - strategies: [for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: waits for T1, then UPDATE 1             # update test set value = 11 where id = 1
      6 T1: (10)                                    # select value from test where id = 1
    final:
      test: (1, 11) (2, 20)
