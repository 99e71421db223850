format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update account set amount = amount - 100 where id = 3
      4 T2: UPDATE 0                                # update account set amount = amount * 1.01 where client in (select ...
    final:
      account: (1, alice, 800) (2, bob, 200) (3, bob, 700)
  - strategies: [read-committed, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update account set amount = amount - 100 where id = 3
      4 T2: waits for T1, then UPDATE 2             # update account set amount = amount * 1.01 where client in (select ...
    final:
      account: (1, alice, 800) (2, bob, 202.00) (3, bob, 707.00)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: UPDATE 1                                # update account set amount = amount - 100 where id = 3
      4 T2: waits for T1, then error 40001          # update account set amount = amount * 1.01 where client in (select ...
      6 T2: skipped                                 # commit
    final:
      account: (1, alice, 800) (2, bob, 200) (3, bob, 700)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update account set amount = amount - 100 where id = 3
      4 T2: waits for T1, then UPDATE 0             # update account set amount = amount * 1.01 where client in (select ...
    final:
      account: (1, alice, 800) (2, bob, 200) (3, bob, 700)
