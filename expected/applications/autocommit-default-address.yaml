format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, serializable, for-share, for-update, advisory-lock]
    verdict: occurred
    serializable: true
    aborts: none
    steps:
      1 A: UPDATE 3                                 # update address set is_default = false where usr = 1
      2 B: UPDATE 3                                 # update address set is_default = false where usr = 1
      3 B: UPDATE 1                                 # update address set is_default = true where id = 3
      4 A: UPDATE 1                                 # update address set is_default = true where id = 2
    final:
      address: (1, 1, f) (2, 1, t) (3, 1, t)
