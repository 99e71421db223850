format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, serializable, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: A 40P01
    steps:
      1 A: ('')                                     # select pg_advisory_lock(8801)
      2 B: waits for A, then ('')                   # select pg_advisory_lock(8801)
      3 A: error 40P01                              # create index concurrently if not exists parcel_depot on parcel ...
      4 A: (t)                                      # select pg_advisory_unlock(8801)
      5 B: CREATE INDEX                             # create index concurrently if not exists parcel_depot on parcel ...
      6 B: (t)                                      # select pg_advisory_unlock(8801)
    final:
      parcel: (1, 10) (2, 20)
  - strategies: [advisory-lock]
    verdict: not-applicable
