format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: B 23505
    steps:
      1 A: INSERT 0 1                               # with changed as ( update basket set contents = 'apples' where token ...
      2 B: waits for A, then error 23505            # with changed as ( update basket set contents = 'pears' where token = ...
    final:
      basket: (k1, apples)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: B 40001
    steps:
      1 A: INSERT 0 1                               # with changed as ( update basket set contents = 'apples' where token ...
      2 B: waits for A, then error 40001            # with changed as ( update basket set contents = 'pears' where token = ...
    final:
      basket: (k1, apples)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      1 A: INSERT 0 1                               # with changed as ( update basket set contents = 'apples' where token ...
      2 B: waits for A, then INSERT 0 0             # with changed as ( update basket set contents = 'pears' where token = ...
    final:
      basket: (k1, pears)
