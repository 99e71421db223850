format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (0)                                     # select count(*) from booking where room = 1 and hours && '[12,14)'
      4 T2: (0)                                     # select count(*) from booking where room = 1 and hours && '[13,15)'
      5 T1: INSERT 0 1                              # insert into booking values (1, '[12,14)', 'ada')
      6 T2: INSERT 0 1                              # insert into booking values (1, '[13,15)', 'ben')
    final:
      booking: (1, '[12,14)', ada) (1, '[13,15)', ben)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: (0)                                     # select count(*) from booking where room = 1 and hours && '[12,14)'
      4 T2: (0)                                     # select count(*) from booking where room = 1 and hours && '[13,15)'
      5 T1: INSERT 0 1                              # insert into booking values (1, '[12,14)', 'ada')
      6 T2: INSERT 0 1                              # insert into booking values (1, '[13,15)', 'ben')
      8 T2: error 40001                             # commit
    final:
      booking: (1, '[12,14)', ada)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 40P01
    steps:
      3 T1: (0)                                     # select count(*) from booking where room = 1 and hours && '[12,14)'
      4 T2: (0)                                     # select count(*) from booking where room = 1 and hours && '[13,15)'
      5 T1: waits for T2, then INSERT 0 1           # insert into booking values (1, '[12,14)', 'ada')
      6 T2: error 40P01                             # insert into booking values (1, '[13,15)', 'ben')
      8 T2: skipped                                 # commit
    final:
      booking: (1, '[12,14)', ada)
