format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (100)                                   # select cap from budget where id = 1 for update
      4 T2: (100)                                   # select cap from budget where id = 1 for update
      5 T1: INSERT 0 1                              # insert into expense select 1, 'a', 70 where 70 + (select ...
      6 T2: INSERT 0 0                              # insert into expense select 1, 'b', 70 where 70 + (select ...
    final:
      budget: (1, 100)
      expense: (1, a, 70)
  - strategies: [read-committed, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (100)                                   # select cap from budget where id = 1 for update
      4 T2: waits for T1, then (100)                # select cap from budget where id = 1 for update
      5 T1: INSERT 0 1                              # insert into expense select 1, 'a', 70 where 70 + (select ...
      6 T2: INSERT 0 0                              # insert into expense select 1, 'b', 70 where 70 + (select ...
    final:
      budget: (1, 100)
      expense: (1, a, 70)
  - strategies: [repeatable-read]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (100)                                   # select cap from budget where id = 1 for update
      4 T2: waits for T1, then (100)                # select cap from budget where id = 1 for update
      5 T1: INSERT 0 1                              # insert into expense select 1, 'a', 70 where 70 + (select ...
      6 T2: INSERT 0 1                              # insert into expense select 1, 'b', 70 where 70 + (select ...
    final:
      budget: (1, 100)
      expense: (1, a, 70) (1, b, 70)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: (100)                                   # select cap from budget where id = 1 for update
      4 T2: waits for T1, then (100)                # select cap from budget where id = 1 for update
      5 T1: INSERT 0 1                              # insert into expense select 1, 'a', 70 where 70 + (select ...
      6 T2: error 40001                             # insert into expense select 1, 'b', 70 where 70 + (select ...
      8 T2: skipped                                 # commit
    final:
      budget: (1, 100)
      expense: (1, a, 70)
