format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 T1: (0)                                     # select value from item where name = 'z'
      4 T2: (0)                                     # select value from item where name = 'x'
      6 T3: (0)                                     # select value from item where name = 'y'
      7 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      8 T2: UPDATE 1                                # update item set value = 1 where name = 'y'
      9 T3: UPDATE 1                                # update item set value = 1 where name = 'z'
    final:
      item: (x, 1) (y, 1) (z, 1)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      2 T1: (0)                                     # select value from item where name = 'z'
      4 T2: (0)                                     # select value from item where name = 'x'
      6 T3: (0)                                     # select value from item where name = 'y'
      7 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      8 T2: UPDATE 1                                # update item set value = 1 where name = 'y'
      9 T3: UPDATE 1                                # update item set value = 1 where name = 'z'
      11 T2: error 40001
    final:
      item: (x, 1) (y, 0) (z, 1)
  - strategies: [for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T3 40P01
    steps:
      2 T1: (0)                                     # select value from item where name = 'z'
      4 T2: (0)                                     # select value from item where name = 'x'
      6 T3: (0)                                     # select value from item where name = 'y'
      7 T1: waits for T2, then UPDATE 1             # update item set value = 1 where name = 'x'
      8 T2: waits for T3, then UPDATE 1             # update item set value = 1 where name = 'y'
      9 T3: error 40P01                             # update item set value = 1 where name = 'z'
      12 T3: skipped                                # commit
    final:
      item: (x, 1) (y, 1) (z, 0)
  - strategies: [read-uncommitted, read-committed, repeatable-read]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 T1: (0)                                     # select value from item where name = 'z'
      4 T2: (0)                                     # select value from item where name = 'x'
      6 T3: (0)                                     # select value from item where name = 'y'
      7 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      8 T2: UPDATE 1                                # update item set value = 1 where name = 'y'
      9 T3: UPDATE 1                                # update item set value = 1 where name = 'z'
    final:
      item: (x, 1) (y, 1) (z, 1)
  - strategies: [serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: T3 1213
    steps:
      2 T1: (0)                                     # select value from item where name = 'z'
      4 T2: (0)                                     # select value from item where name = 'x'
      6 T3: (0)                                     # select value from item where name = 'y'
      7 T1: waits for T2, then UPDATE 1             # update item set value = 1 where name = 'x'
      8 T2: waits, then UPDATE 1                    # update item set value = 1 where name = 'y'
      9 T3: error 1213                              # update item set value = 1 where name = 'z'
      12 T3: skipped                                # commit
    final:
      item: (x, 1) (y, 1) (z, 0)
