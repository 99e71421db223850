format: 1
outcomes:
  - strategies: [no-transaction, read-committed, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: no rows                                 # select value from test where id = 3
      4 T2: no rows                                 # select value from test where id = 3
      5 T1: INSERT 0 1                              # insert into test values (3, 30)
      7 T2: (30)                                    # select value from test where id = 3
    final:
      test: (1, 10) (2, 20) (3, 30)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: no rows                                 # select value from test where id = 3
      4 T2: no rows                                 # select value from test where id = 3
      5 T1: INSERT 0 1                              # insert into test values (3, 30)
      7 T2: no rows                                 # select value from test where id = 3
    final:
      test: (1, 10) (2, 20) (3, 30)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T1 restart
    steps:
      3 T1: no rows                                 # select value from test where id = 3
      4 T2: no rows                                 # select value from test where id = 3
      5 T1: error restart                           # insert into test values (3, 30)
      6 T1: skipped                                 # commit
      7 T2: no rows                                 # select value from test where id = 3
    final:
      test: (1, 10) (2, 20)
