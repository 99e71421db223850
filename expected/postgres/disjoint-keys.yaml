format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: no rows                                 # select balance from account where id = 1
      4 T2: no rows                                 # select balance from account where id = 2
      5 T2: INSERT 0 1                              # insert into account values (2, 300)
      6 T1: INSERT 0 1                              # insert into account values (1, 200)
    final:
      account: (1, 200) (2, 300)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: no rows                                 # select balance from account where id = 1
      4 T2: no rows                                 # select balance from account where id = 2
      5 T2: INSERT 0 1                              # insert into account values (2, 300)
      6 T1: INSERT 0 1                              # insert into account values (1, 200)
      8 T2: error 40001                             # commit
    final:
      account: (1, 200)
