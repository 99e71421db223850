format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 mover: ('')                                 # select pg_advisory_xact_lock(1)
      3 mover: UPDATE 1                             # update account set amount = amount + 100 where id = 2
      4 reader: (1100)                              # select amount_of(2) + amount_of(after_gate(3))
      5 mover: UPDATE 1                             # update account set amount = amount - 100 where id = 3
    final:
      account: (1, alice, 800) (2, bob, 300) (3, bob, 700)
  - strategies: [read-committed, repeatable-read, serializable, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 mover: ('')                                 # select pg_advisory_xact_lock(1)
      3 mover: UPDATE 1                             # update account set amount = amount + 100 where id = 2
      4 reader: waits for mover, then (1000)        # select amount_of(2) + amount_of(after_gate(3))
      5 mover: UPDATE 1                             # update account set amount = amount - 100 where id = 3
    final:
      account: (1, alice, 800) (2, bob, 300) (3, bob, 700)
