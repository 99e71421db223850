format: 1
outcomes:
  - strategies: [no-transaction, read-committed]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 A: (1, 100)                                 # select * from account where id = 1
      4 B: (1, 100)                                 # select * from account where id = 1
      5 A: UPDATE 1                                 # update account set balance = balance + 1 where id = ${id}
      7 B: UPDATE 1                                 # update account set balance = balance + 1 where id = ${id}
    final:
      account: (1, 102)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: B 40001
    steps:
      2 A: (1, 100)                                 # select * from account where id = 1
      4 B: (1, 100)                                 # select * from account where id = 1
      5 A: UPDATE 1                                 # update account set balance = balance + 1 where id = ${id}
      7 B: error 40001                              # update account set balance = balance + 1 where id = ${id}
      8 B: skipped                                  # commit
    final:
      account: (1, 101)
  - strategies: [for-share]
    verdict: prevented
    serializable: true
    aborts: B 40P01
    steps:
      2 A: (1, 100)                                 # select * from account where id = 1
      4 B: (1, 100)                                 # select * from account where id = 1
      5 A: waits for B, then UPDATE 1               # update account set balance = balance + 1 where id = ${id}
      7 B: error 40P01                              # update account set balance = balance + 1 where id = ${id}
      8 B: skipped                                  # commit
    final:
      account: (1, 101)
  - strategies: [for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 A: (1, 100)                                 # select * from account where id = 1
      4 B: waits for A, then (1, 101)               # select * from account where id = 1
      5 A: UPDATE 1                                 # update account set balance = balance + 1 where id = ${id}
      7 B: UPDATE 1                                 # update account set balance = balance + 1 where id = ${id}
    final:
      account: (1, 102)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: B restart
    steps:
      2 A: (1, 100)                                 # select * from account where id = 1
      4 B: (1, 100)                                 # select * from account where id = 1
      5 A: waits for B, then UPDATE 1               # update account set balance = balance + 1 where id = ${id}
      7 B: error restart                            # update account set balance = balance + 1 where id = ${id}
      8 B: skipped                                  # commit
    final:
      account: (1, 101)
