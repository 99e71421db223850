format: 1
outcomes:
  - strategies: [no-transaction, read-committed, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      1 ann: UPDATE 1                               # update doctor set on_call = false where name = 'ann' and (select ...
      2 bob: waits for ann, then UPDATE 0           # update doctor set on_call = false where name = 'bob' and (select ...
    final:
      doctor: (ann, f) (bob, t)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: bob 40001
    steps:
      1 ann: UPDATE 1                               # update doctor set on_call = false where name = 'ann' and (select ...
      2 bob: waits for ann, then error 40001        # update doctor set on_call = false where name = 'bob' and (select ...
    final:
      doctor: (ann, f) (bob, t)
