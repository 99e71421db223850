format: 1
outcomes:
  - strategies: [read-uncommitted, read-committed, repeatable-read, serializable]
    engines: [mysql]
    verdict: occurred
    serializable: true
    aborts: none
    steps:
      3 A: INSERT 1                                 # insert into parcel (order_id) values (40)
      4 B: INSERT 1                                 # insert into parcel (order_id) values (40)
      5 A: INSERT 1                                 # insert into shipped values (40)
      6 B: waits for A, then error 1062             # insert into shipped values (40)
    final:
      parcel: (1, 40) (2, 40)
      shipped: (40)
  - strategies: [serializable]
    engines: [mariadb-snapshot]
    verdict: prevented
    serializable: true
    aborts: B 1020
    steps:
      3 A: INSERT 1                                 # insert into parcel (order_id) values (40)
      4 B: INSERT 1                                 # insert into parcel (order_id) values (40)
      5 A: INSERT 1                                 # insert into shipped values (40)
      6 B: waits for A, then error 1020             # insert into shipped values (40)
      8 B: skipped                                  # commit
    final:
      parcel: (1, 40)
      shipped: (40)
