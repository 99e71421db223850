format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, serializable, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 web: INSERT 0 1                             # insert into upload (id) values (1)
      4 worker: (1)                                 # select count(*) from upload where id = 1
      5 worker: UPDATE 1                            # update upload set thumb = true where id = 1
    final:
      upload: (1, t)
