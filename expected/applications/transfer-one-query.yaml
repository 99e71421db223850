format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 mover: UPDATE 1                             # update account set balance = balance + 100 where id = 1
      3 reader: (1100)                              # select sum(balance) from account
      4 mover: UPDATE 1                             # update account set balance = balance - 100 where id = 2
    final:
      account: (1, 600) (2, 400)
  - strategies: [read-committed, repeatable-read, serializable, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 mover: UPDATE 1                             # update account set balance = balance + 100 where id = 1
      3 reader: (1000)                              # select sum(balance) from account
      4 mover: UPDATE 1                             # update account set balance = balance - 100 where id = 2
    final:
      account: (1, 600) (2, 400)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 mover: UPDATE 1                             # update account set balance = balance + 100 where id = 1
      3 reader: waits for mover, then (1000)        # select sum(balance) from account
      4 mover: UPDATE 1                             # update account set balance = balance - 100 where id = 2
    final:
      account: (1, 600) (2, 400)
