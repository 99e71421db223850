format: 1
outcomes:
  - strategies: [no-transaction, read-committed]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 reader: (500)                               # select balance from account where id = 1
      4 mover: UPDATE 1                             # update account set balance = balance + 100 where id = 1
      5 mover: UPDATE 1                             # update account set balance = balance - 100 where id = 2
      7 reader: (400)                               # select balance from account where id = 2
    final:
      account: (1, 600) (2, 400)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 reader: (500)                               # select balance from account where id = 1
      4 mover: UPDATE 1                             # update account set balance = balance + 100 where id = 1
      5 mover: UPDATE 1                             # update account set balance = balance - 100 where id = 2
      7 reader: (500)                               # select balance from account where id = 2
    final:
      account: (1, 600) (2, 400)
  - strategies: [for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 reader: (500)                               # select balance from account where id = 1
      4 mover: waits for reader, then UPDATE 1      # update account set balance = balance + 100 where id = 1
      5 mover: UPDATE 1                             # update account set balance = balance - 100 where id = 2
      7 reader: (500)                               # select balance from account where id = 2
    final:
      account: (1, 600) (2, 400)
