format: 1
outcomes:
  - strategies: [no-transaction, read-committed, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      1 A: INSERT 0 1                               # insert into basket (token, contents) values ('k1', 'apples') on ...
      2 B: waits for A, then INSERT 0 1             # insert into basket (token, contents) values ('k1', 'pears') on ...
    final:
      basket: (k1, pears)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: B 40001
    steps:
      1 A: INSERT 0 1                               # insert into basket (token, contents) values ('k1', 'apples') on ...
      2 B: waits for A, then error 40001            # insert into basket (token, contents) values ('k1', 'pears') on ...
    final:
      basket: (k1, apples)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: B restart
    steps:
      1 A: INSERT 0 1                               # insert into basket (token, contents) values ('k1', 'apples') on ...
      2 B: error restart                            # insert into basket (token, contents) values ('k1', 'pears') on ...
    final:
      basket: (k1, apples)
