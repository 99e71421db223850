format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: occurred
    serializable: true
    aborts: B 23505
    steps:
      2 A: (1)                                      # select max(seq) from entry where stream = 's'
      4 B: (1)                                      # select max(seq) from entry where stream = 's'
      5 A: INSERT 0 1                               # insert into entry values ('s', ${top} + 1, 'A')
      7 B: error 23505                              # insert into entry values ('s', ${top} + 1, 'B')
      8 B: skipped                                  # commit
    final:
      entry: (s, 1, first) (s, 2, A)
  - strategies: [read-committed, repeatable-read, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: B 23505 (retried)
    steps:
      2 A: (1)                                      # select max(seq) from entry where stream = 's'
      4 B: (2)                                      # select max(seq) from entry where stream = 's'
      5 A: INSERT 0 1                               # insert into entry values ('s', ${top} + 1, 'A')
      7 B: INSERT 0 1                               # insert into entry values ('s', ${top} + 1, 'B')
    final:
      entry: (s, 1, first) (s, 2, A) (s, 3, B)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: B 40001 (retried)
    steps:
      2 A: (1)                                      # select max(seq) from entry where stream = 's'
      4 B: (2)                                      # select max(seq) from entry where stream = 's'
      5 A: INSERT 0 1                               # insert into entry values ('s', ${top} + 1, 'A')
      7 B: INSERT 0 1                               # insert into entry values ('s', ${top} + 1, 'B')
    final:
      entry: (s, 1, first) (s, 2, A) (s, 3, B)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: B restart (retried)
    steps:
      2 A: (1)                                      # select max(seq) from entry where stream = 's'
      4 B: waits for A, then (2)                    # select max(seq) from entry where stream = 's'
      5 A: waits for B, then INSERT 0 1             # insert into entry values ('s', ${top} + 1, 'A')
      7 B: INSERT 0 1                               # insert into entry values ('s', ${top} + 1, 'B')
    final:
      entry: (s, 1, first) (s, 2, A) (s, 3, B)
