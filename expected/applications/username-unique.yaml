format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: T2 23505
    steps:
      3 T1: (0)                                     # select count(*) from member where username = 'sam'
      4 T2: (0)                                     # select count(*) from member where username = 'sam'
      5 T1: INSERT 0 1                              # insert into member values (1, 'sam')
      6 T2: error 23505                             # insert into member values (2, 'sam')
      8 T2: skipped                                 # commit
    final:
      member: (1, sam)
  - strategies: [read-committed, repeatable-read, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: T2 23505
    steps:
      3 T1: (0)                                     # select count(*) from member where username = 'sam'
      4 T2: (0)                                     # select count(*) from member where username = 'sam'
      5 T1: INSERT 0 1                              # insert into member values (1, 'sam')
      6 T2: waits for T1, then error 23505          # insert into member values (2, 'sam')
      8 T2: skipped                                 # commit
    final:
      member: (1, sam)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: (0)                                     # select count(*) from member where username = 'sam'
      4 T2: (0)                                     # select count(*) from member where username = 'sam'
      5 T1: INSERT 0 1                              # insert into member values (1, 'sam')
      6 T2: waits for T1, then error 40001          # insert into member values (2, 'sam')
      8 T2: skipped                                 # commit
    final:
      member: (1, sam)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 40P01
    steps:
      3 T1: (0)                                     # select count(*) from member where username = 'sam'
      4 T2: (0)                                     # select count(*) from member where username = 'sam'
      5 T1: waits for T2, then INSERT 0 1           # insert into member values (1, 'sam')
      6 T2: error 40P01                             # insert into member values (2, 'sam')
      8 T2: skipped                                 # commit
    final:
      member: (1, sam)
