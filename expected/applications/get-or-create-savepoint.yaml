format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: INSERT 0 1                               # INSERT INTO basket VALUES ('t1', 'a')
      5 b: error 23505                              # INSERT INTO basket VALUES ('t1', 'b')
      8 b: (a)                                      # SELECT who FROM basket WHERE token = 't1'
    final:
      basket: (t1, a)
  - strategies: [read-committed, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: INSERT 0 1                               # INSERT INTO basket VALUES ('t1', 'a')
      5 b: waits for a, then error 23505            # INSERT INTO basket VALUES ('t1', 'b')
      8 b: (a)                                      # SELECT who FROM basket WHERE token = 't1'
    final:
      basket: (t1, a)
  - strategies: [repeatable-read, serializable]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 a: INSERT 0 1                               # INSERT INTO basket VALUES ('t1', 'a')
      5 b: waits for a, then error 23505            # INSERT INTO basket VALUES ('t1', 'b')
      8 b: no rows                                  # SELECT who FROM basket WHERE token = 't1'
    final:
      basket: (t1, a)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: INSERT 0 1                               # INSERT INTO basket VALUES ('t1', 'a')
      4 b: waits for a, then ok                     # SAVEPOINT attempt
      5 b: error 23505                              # INSERT INTO basket VALUES ('t1', 'b')
      8 b: (a)                                      # SELECT who FROM basket WHERE token = 't1'
    final:
      basket: (t1, a)
