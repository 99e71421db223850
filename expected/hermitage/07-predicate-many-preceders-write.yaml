format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 2                                # update test set value = value + 10
      4 T2: (1)                                     # delete from test where value = 20 returning id
      6 T2: no rows                                 # select id from test where value = 20
    final:
      test: (2, 30)
  - strategies: [read-committed, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: UPDATE 2                                # update test set value = value + 10
      4 T2: waits for T1, then no rows              # delete from test where value = 20 returning id
      6 T2: (1)                                     # select id from test where value = 20
    final:
      test: (1, 20) (2, 30)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: UPDATE 2                                # update test set value = value + 10
      4 T2: waits for T1, then error 40001          # delete from test where value = 20 returning id
      6 T2: skipped                                 # select id from test where value = 20
      7 T2: skipped                                 # commit
    final:
      test: (1, 20) (2, 30)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 2                                # update test set value = value + 10
      4 T2: waits for T1, then (1)                  # delete from test where value = 20 returning id
      6 T2: no rows                                 # select id from test where value = 20
    final:
      test: (2, 30)
