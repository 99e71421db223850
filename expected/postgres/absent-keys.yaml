format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: INSERT 0 1                              # insert into test values (3, 30)
      4 T1: no rows                                 # select value from test where id = 4
      5 T2: INSERT 0 1                              # insert into test values (4, 42)
      6 T2: (30)                                    # select value from test where id = 3
    final:
      test: (1, 10) (2, 20) (3, 30) (4, 42)
  - strategies: [read-committed, repeatable-read, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: INSERT 0 1                              # insert into test values (3, 30)
      4 T1: no rows                                 # select value from test where id = 4
      5 T2: INSERT 0 1                              # insert into test values (4, 42)
      6 T2: no rows                                 # select value from test where id = 3
    final:
      test: (1, 10) (2, 20) (3, 30) (4, 42)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: INSERT 0 1                              # insert into test values (3, 30)
      4 T1: no rows                                 # select value from test where id = 4
      5 T2: INSERT 0 1                              # insert into test values (4, 42)
      6 T2: no rows                                 # select value from test where id = 3
      8 T2: error 40001                             # commit
    final:
      test: (1, 10) (2, 20) (3, 30)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 restart
    steps:
      3 T1: INSERT 0 1                              # insert into test values (3, 30)
      4 T1: no rows                                 # select value from test where id = 4
      5 T2: error restart                           # insert into test values (4, 42)
      6 T2: skipped                                 # select value from test where id = 3
      8 T2: skipped                                 # commit
    final:
      test: (1, 10) (2, 20) (3, 30)
