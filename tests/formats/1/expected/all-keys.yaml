format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (1, sql)                                # select count(*), min(label) from tag where post = 1
      4 T2: (1)                                     # select count(*) from tag where post = 1
      5 T2: (1)                                     # select 1 from tag
      6 T1: INSERT 0 1                              # insert into tag values (1, ${label} || '!', now())
      7 T2: INSERT 0 1                              # insert into tag values (1, 'mvcc', now())
    final:
      tag: (1, mvcc) (1, sql) (1, sql!)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: (1, sql)                                # select count(*), min(label) from tag where post = 1
      4 T2: (1)                                     # select count(*) from tag where post = 1
      5 T2: (1)                                     # select 1 from tag
      6 T1: INSERT 0 1                              # insert into tag values (1, ${label} || '!', now())
      7 T2: INSERT 0 1                              # insert into tag values (1, 'mvcc', now())
      9 T2: error 40001                             # commit
    final:
      tag: (1, sql) (1, sql!)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T1 restart
    steps:
      3 T1: (1, sql)                                # select count(*), min(label) from tag where post = 1
      4 T2: (1)                                     # select count(*) from tag where post = 1
      5 T2: (1)                                     # select 1 from tag
      6 T1: error restart                           # insert into tag values (1, ${label} || '!', now())
      7 T2: INSERT 0 1                              # insert into tag values (1, 'mvcc', now())
      8 T1: skipped                                 # commit
    final:
      tag: (1, mvcc) (1, sql)
