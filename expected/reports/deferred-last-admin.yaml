format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: B P0001
    steps:
      3 A: UPDATE 1                                 # update member set is_admin = false where id = 1
      4 B: error P0001                              # update member set is_admin = false where id = 2
      6 B: skipped                                  # commit
    final:
      member: (1, f) (2, t) (3, f)
  - strategies: [read-committed, repeatable-read, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 A: UPDATE 1                                 # update member set is_admin = false where id = 1
      4 B: UPDATE 1                                 # update member set is_admin = false where id = 2
    final:
      member: (1, f) (2, f) (3, f)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: A 40001
    steps:
      3 A: UPDATE 1                                 # update member set is_admin = false where id = 1
      4 B: UPDATE 1                                 # update member set is_admin = false where id = 2
      5 A: error 40001                              # commit
    final:
      member: (1, t) (2, f) (3, f)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: B P0001
    steps:
      3 A: UPDATE 1                                 # update member set is_admin = false where id = 1
      4 B: waits for A, then UPDATE 1               # update member set is_admin = false where id = 2
      6 B: error P0001                              # commit
    final:
      member: (1, f) (2, t) (3, f)
