format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (12) (13)                               # select hour from slot where room = 1 and hour in (12, 13) order by ...
      4 T2: (13) (14)                               # select hour from slot where room = 1 and hour in (13, 14) order by ...
      5 T1: (0)                                     # select count(*) from booking where room = 1 and hours && '[12,14)'
      6 T2: (0)                                     # select count(*) from booking where room = 1 and hours && '[13,15)'
      7 T1: INSERT 0 1                              # insert into booking values (1, '[12,14)', 'ada')
      8 T2: INSERT 0 1                              # insert into booking values (1, '[13,15)', 'ben')
    final:
      booking: (1, '[12,14)', ada) (1, '[13,15)', ben)
      slot: (1, 10) (1, 11) (1, 12) (1, 13) (1, 14) (1, 15) (1, 16) (1, 17) (1, 9)
  - strategies: [read-committed, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (12) (13)                               # select hour from slot where room = 1 and hour in (12, 13) order by ...
      4 T2: waits for T1, then (13) (14)            # select hour from slot where room = 1 and hour in (13, 14) order by ...
      5 T1: (0)                                     # select count(*) from booking where room = 1 and hours && '[12,14)'
      6 T2: (1)                                     # select count(*) from booking where room = 1 and hours && '[13,15)'
      7 T1: INSERT 0 1                              # insert into booking values (1, '[12,14)', 'ada')
      8 T2: declined                                # insert into booking values (1, '[13,15)', 'ben')
    final:
      booking: (1, '[12,14)', ada)
      slot: (1, 10) (1, 11) (1, 12) (1, 13) (1, 14) (1, 15) (1, 16) (1, 17) (1, 9)
  - strategies: [repeatable-read]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (12) (13)                               # select hour from slot where room = 1 and hour in (12, 13) order by ...
      4 T2: waits for T1, then (13) (14)            # select hour from slot where room = 1 and hour in (13, 14) order by ...
      5 T1: (0)                                     # select count(*) from booking where room = 1 and hours && '[12,14)'
      6 T2: (0)                                     # select count(*) from booking where room = 1 and hours && '[13,15)'
      7 T1: INSERT 0 1                              # insert into booking values (1, '[12,14)', 'ada')
      8 T2: INSERT 0 1                              # insert into booking values (1, '[13,15)', 'ben')
    final:
      booking: (1, '[12,14)', ada) (1, '[13,15)', ben)
      slot: (1, 10) (1, 11) (1, 12) (1, 13) (1, 14) (1, 15) (1, 16) (1, 17) (1, 9)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: (12) (13)                               # select hour from slot where room = 1 and hour in (12, 13) order by ...
      4 T2: waits for T1, then (13) (14)            # select hour from slot where room = 1 and hour in (13, 14) order by ...
      5 T1: (0)                                     # select count(*) from booking where room = 1 and hours && '[12,14)'
      6 T2: (0)                                     # select count(*) from booking where room = 1 and hours && '[13,15)'
      7 T1: INSERT 0 1                              # insert into booking values (1, '[12,14)', 'ada')
      8 T2: error 40001                             # insert into booking values (1, '[13,15)', 'ben')
      10 T2: skipped                                # commit
    final:
      booking: (1, '[12,14)', ada)
      slot: (1, 10) (1, 11) (1, 12) (1, 13) (1, 14) (1, 15) (1, 16) (1, 17) (1, 9)
