format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (9600000)                               # select sum(amount) from reservation where issuer = 'city'
      4 T2: (9600000)                               # select sum(amount) from reservation where issuer = 'city'
      5 T1: INSERT 0 1                              # insert into reservation values ('ada', 'city', 300000)
      6 T2: INSERT 0 1                              # insert into reservation values ('ben', 'city', 300000)
    final:
      reservation: (ada, city, 300000) (ben, city, 300000) (earlier, city, 9600000)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: (9600000)                               # select sum(amount) from reservation where issuer = 'city'
      4 T2: (9600000)                               # select sum(amount) from reservation where issuer = 'city'
      5 T1: INSERT 0 1                              # insert into reservation values ('ada', 'city', 300000)
      6 T2: INSERT 0 1                              # insert into reservation values ('ben', 'city', 300000)
      8 T2: error 40001                             # commit
    final:
      reservation: (ada, city, 300000) (earlier, city, 9600000)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 40P01
    steps:
      3 T1: (9600000)                               # select sum(amount) from reservation where issuer = 'city'
      4 T2: (9600000)                               # select sum(amount) from reservation where issuer = 'city'
      5 T1: waits for T2, then INSERT 0 1           # insert into reservation values ('ada', 'city', 300000)
      6 T2: error 40P01                             # insert into reservation values ('ben', 'city', 300000)
      8 T2: skipped                                 # commit
    final:
      reservation: (ada, city, 300000) (earlier, city, 9600000)
