format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: no rows                                 # select id from test where value > 50
      4 T2: no rows                                 # select id from test where value > 50
      5 T1: UPDATE 1                                # update test set value = 60 where id = 1
      6 T2: UPDATE 1                                # update test set value = 60 where id = 2
    final:
      test: (1, 60) (2, 60)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: no rows                                 # select id from test where value > 50
      4 T2: no rows                                 # select id from test where value > 50
      5 T1: UPDATE 1                                # update test set value = 60 where id = 1
      6 T2: UPDATE 1                                # update test set value = 60 where id = 2
      8 T2: error 40001                             # commit
    final:
      test: (1, 60) (2, 20)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 40P01
    steps:
      3 T1: no rows                                 # select id from test where value > 50
      4 T2: no rows                                 # select id from test where value > 50
      5 T1: waits for T2, then UPDATE 1             # update test set value = 60 where id = 1
      6 T2: error 40P01                             # update test set value = 60 where id = 2
      8 T2: skipped                                 # commit
    final:
      test: (1, 60) (2, 20)
