format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: UPDATE 1                                # update item set value = 1 where name = 'y'
      5 T2: (1)                                     # select value from item where name = 'x'
      6 T1: (1)                                     # select value from item where name = 'y'
    final:
      item: (x, 1) (y, 1) (z, 0)
  - strategies: [read-committed, repeatable-read]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: UPDATE 1                                # update item set value = 1 where name = 'y'
      5 T2: (0)                                     # select value from item where name = 'x'
      6 T1: (0)                                     # select value from item where name = 'y'
    final:
      item: (x, 1) (y, 1) (z, 0)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T1 40001
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: UPDATE 1                                # update item set value = 1 where name = 'y'
      5 T2: (0)                                     # select value from item where name = 'x'
      6 T1: (0)                                     # select value from item where name = 'y'
      8 T1: error 40001                             # commit
    final:
      item: (x, 0) (y, 1) (z, 0)
  - strategies: [for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T1 40P01
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: UPDATE 1                                # update item set value = 1 where name = 'y'
      5 T2: waits for T1, then (0)                  # select value from item where name = 'x'
      6 T1: error 40P01                             # select value from item where name = 'y'
      8 T1: skipped                                 # commit
    final:
      item: (x, 0) (y, 1) (z, 0)
  - strategies: [read-uncommitted]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: UPDATE 1                                # update item set value = 1 where name = 'y'
      5 T2: (1)                                     # select value from item where name = 'x'
      6 T1: (1)                                     # select value from item where name = 'y'
    final:
      item: (x, 1) (y, 1) (z, 0)
  - strategies: [read-committed, repeatable-read]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: UPDATE 1                                # update item set value = 1 where name = 'y'
      5 T2: (0)                                     # select value from item where name = 'x'
      6 T1: (0)                                     # select value from item where name = 'y'
    final:
      item: (x, 1) (y, 1) (z, 0)
  - strategies: [serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: T1 1213
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: UPDATE 1                                # update item set value = 1 where name = 'y'
      5 T2: waits for T1, then (0)                  # select value from item where name = 'x'
      6 T1: error 1213                              # select value from item where name = 'y'
      8 T1: skipped                                 # commit
    final:
      item: (x, 0) (y, 1) (z, 0)
