format: 1
outcomes:
  - strategies: [no-transaction, read-committed]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (1000)                                  # select amount from account where id = 1
      4 T2: UPDATE 1                                # update account set amount = amount - 200 where id = 1 and amount >= ...
      6 T1: UPDATE 1                                # update account set amount = amount - 1000 where id = 1
    final:
      account: (1, -200)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: T1 40001
    steps:
      3 T1: (1000)                                  # select amount from account where id = 1
      4 T2: UPDATE 1                                # update account set amount = amount - 200 where id = 1 and amount >= ...
      6 T1: error 40001                             # update account set amount = amount - 1000 where id = 1
      7 T1: skipped                                 # commit
    final:
      account: (1, 800)
  - strategies: [for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (1000)                                  # select amount from account where id = 1
      4 T2: waits for T1, then UPDATE 0             # update account set amount = amount - 200 where id = 1 and amount >= ...
      6 T1: UPDATE 1                                # update account set amount = amount - 1000 where id = 1
    final:
      account: (1, 0)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T1 restart
    steps:
      3 T1: (1000)                                  # select amount from account where id = 1
      4 T2: waits for T1, then UPDATE 1             # update account set amount = amount - 200 where id = 1 and amount >= ...
      6 T1: error restart                           # update account set amount = amount - 1000 where id = 1
      7 T1: skipped                                 # commit
    final:
      account: (1, 800)
