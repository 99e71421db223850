format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 interest: UPDATE 1                          # update account set amount = amount + (select sum(amount) from ...
      4 withdrawal: UPDATE 1                        # update account set amount = amount - 100 where id = 3
      7 report: (2, 210) (3, 700)                   # select id, amount from account where client = 'bob' order by id
    final:
      account: (1, alice, 800) (2, bob, 210) (3, bob, 700)
  - strategies: [read-committed, repeatable-read, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 interest: UPDATE 1                          # update account set amount = amount + (select sum(amount) from ...
      4 withdrawal: UPDATE 1                        # update account set amount = amount - 100 where id = 3
      7 report: (2, 200) (3, 700)                   # select id, amount from account where client = 'bob' order by id
    final:
      account: (1, alice, 800) (2, bob, 210) (3, bob, 700)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: interest 40001
    steps:
      2 interest: UPDATE 1                          # update account set amount = amount + (select sum(amount) from ...
      4 withdrawal: UPDATE 1                        # update account set amount = amount - 100 where id = 3
      7 report: (2, 200) (3, 700)                   # select id, amount from account where client = 'bob' order by id
      8 interest: error 40001                       # commit
    final:
      account: (1, alice, 800) (2, bob, 200) (3, bob, 700)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 interest: UPDATE 1                          # update account set amount = amount + (select sum(amount) from ...
      4 withdrawal: waits for interest, then UPDATE 1  # update account set amount = amount - 100 where id = 3
      7 report: waits for interest and withdrawal, then (2, 210) (3, 700)  # select id, amount from account where client = 'bob' order by id
    final:
      account: (1, alice, 800) (2, bob, 210) (3, bob, 700)
