format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (9900000)                               # update exposure set total = total + 300000 where issuer = 'city' and ...
      4 T2: no rows                                 # update exposure set total = total + 300000 where issuer = 'city' and ...
      5 T1: INSERT 0 1                              # insert into reservation values ('ada', 'city', 300000)
      6 T2: declined                                # insert into reservation values ('ben', 'city', 300000)
    final:
      exposure: (city, 9900000)
      reservation: (ada, city, 300000) (earlier, city, 9600000)
  - strategies: [read-committed, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (9900000)                               # update exposure set total = total + 300000 where issuer = 'city' and ...
      4 T2: waits for T1, then no rows              # update exposure set total = total + 300000 where issuer = 'city' and ...
      5 T1: INSERT 0 1                              # insert into reservation values ('ada', 'city', 300000)
      6 T2: declined                                # insert into reservation values ('ben', 'city', 300000)
    final:
      exposure: (city, 9900000)
      reservation: (ada, city, 300000) (earlier, city, 9600000)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: (9900000)                               # update exposure set total = total + 300000 where issuer = 'city' and ...
      4 T2: waits for T1, then error 40001          # update exposure set total = total + 300000 where issuer = 'city' and ...
      5 T1: INSERT 0 1                              # insert into reservation values ('ada', 'city', 300000)
      6 T2: skipped                                 # insert into reservation values ('ben', 'city', 300000)
      8 T2: skipped                                 # commit
    final:
      exposure: (city, 9900000)
      reservation: (ada, city, 300000) (earlier, city, 9600000)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 restart
    steps:
      3 T1: (9900000)                               # update exposure set total = total + 300000 where issuer = 'city' and ...
      4 T2: error restart                           # update exposure set total = total + 300000 where issuer = 'city' and ...
      5 T1: INSERT 0 1                              # insert into reservation values ('ada', 'city', 300000)
      6 T2: skipped                                 # insert into reservation values ('ben', 'city', 300000)
      8 T2: skipped                                 # commit
    final:
      exposure: (city, 9900000)
      reservation: (ada, city, 300000) (earlier, city, 9600000)
