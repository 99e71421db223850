format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, serializable, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      1 A: (t)                                      # select pg_try_advisory_lock(8801)
      2 B: (f)                                      # select pg_try_advisory_lock(8801)
      3 A: CREATE INDEX                             # create index concurrently if not exists parcel_depot on parcel ...
      4 A: (t)                                      # select pg_advisory_unlock(8801)
      5 B: declined                                 # create index concurrently if not exists parcel_depot on parcel ...
      6 B: declined                                 # select pg_advisory_unlock(8801)
    final:
      parcel: (1, 10) (2, 20)
  - strategies: [advisory-lock]
    verdict: not-applicable
