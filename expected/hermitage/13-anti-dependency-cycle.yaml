format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: no rows                                 # select id from test where value % 3 = 0
      4 T2: no rows                                 # select id from test where value % 3 = 0
      5 T1: INSERT 0 1                              # insert into test values (3, 30)
      6 T2: INSERT 0 1                              # insert into test values (4, 42)
    final:
      test: (1, 10) (2, 20) (3, 30) (4, 42)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: no rows                                 # select id from test where value % 3 = 0
      4 T2: no rows                                 # select id from test where value % 3 = 0
      5 T1: INSERT 0 1                              # insert into test values (3, 30)
      6 T2: INSERT 0 1                              # insert into test values (4, 42)
      8 T2: error 40001                             # commit
    final:
      test: (1, 10) (2, 20) (3, 30)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 40P01
    steps:
      3 T1: no rows                                 # select id from test where value % 3 = 0
      4 T2: no rows                                 # select id from test where value % 3 = 0
      5 T1: waits for T2, then INSERT 0 1           # insert into test values (3, 30)
      6 T2: error 40P01                             # insert into test values (4, 42)
      8 T2: skipped                                 # commit
    final:
      test: (1, 10) (2, 20) (3, 30)
  - strategies: [read-uncommitted, read-committed, repeatable-read]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: no rows                                 # select id from test where value % 3 = 0
      4 T2: no rows                                 # select id from test where value % 3 = 0
      5 T1: INSERT 1                                # insert into test values (3, 30)
      6 T2: INSERT 1                                # insert into test values (4, 42)
    final:
      test: (1, 10) (2, 20) (3, 30) (4, 42)
  - strategies: [serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: T2 1213
    steps:
      3 T1: no rows                                 # select id from test where value % 3 = 0
      4 T2: no rows                                 # select id from test where value % 3 = 0
      5 T1: waits for T2, then INSERT 1             # insert into test values (3, 30)
      6 T2: error 1213                              # insert into test values (4, 42)
      8 T2: skipped                                 # commit
    final:
      test: (1, 10) (2, 20) (3, 30)
