format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (2)                                     # select count(*) from doctor where on_call
      4 T2: (2)                                     # select count(*) from doctor where on_call
      5 T1: UPDATE 1                                # update doctor set on_call = false where name = 'alice'
      6 T2: UPDATE 1                                # update doctor set on_call = false where name = 'bob'
    final:
      doctor: (alice, f) (bob, f)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: (2)                                     # select count(*) from doctor where on_call
      4 T2: (2)                                     # select count(*) from doctor where on_call
      5 T1: UPDATE 1                                # update doctor set on_call = false where name = 'alice'
      6 T2: UPDATE 1                                # update doctor set on_call = false where name = 'bob'
      8 T2: error 40001                             # commit
    final:
      doctor: (alice, f) (bob, t)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 40P01
    steps:
      3 T1: (2)                                     # select count(*) from doctor where on_call
      4 T2: (2)                                     # select count(*) from doctor where on_call
      5 T1: waits for T2, then UPDATE 1             # update doctor set on_call = false where name = 'alice'
      6 T2: error 40P01                             # update doctor set on_call = false where name = 'bob'
      8 T2: skipped                                 # commit
    final:
      doctor: (alice, f) (bob, t)
