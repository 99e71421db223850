format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (0)                                     # select count(*) from member where username = 'sam'
      4 T2: (0)                                     # select count(*) from member where username = 'sam'
      5 T1: INSERT 0 1                              # insert into member values (1, 'sam')
      6 T2: INSERT 0 1                              # insert into member values (2, 'sam')
    final:
      member: (1, sam) (2, sam)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: (0)                                     # select count(*) from member where username = 'sam'
      4 T2: (0)                                     # select count(*) from member where username = 'sam'
      5 T1: INSERT 0 1                              # insert into member values (1, 'sam')
      6 T2: INSERT 0 1                              # insert into member values (2, 'sam')
      8 T2: error 40001                             # commit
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
