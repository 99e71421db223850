format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, serializable, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: A 40P01
    steps:
      1 A: error 40P01                              # insert into last_reading select id, 10 from generate_series(1, 250) ...
      2 B: waits for A, then INSERT 0 250           # insert into last_reading select id, 20 from generate_series(250, 1, ...
    final:
      last_reading: (1, 20) (10, 20) (100, 20) (101, 20) (102, 20) (103, 20) (104, 20) (105, 20) (106, 20) (107, 20) (108, 20) (109, 20) (11, 20) (110, 20) (111, 20) (112, 20) (113, 20) (114, 20) (115, 20) (116, 20) (117, 20) (118, 20) (119, 20) (12, 20) (120, 20) (121, 20) (122, 20) (123, 20) (124, 20) (125, 20) (126, 20) (127, 20) (128, 20) (129, 20) (13, 20) (130, 20) (131, 20) (132, 20) (133, 20) (134, 20) (135, 20) (136, 20) (137, 20) (138, 20) (139, 20) (14, 20) (140, 20) (141, 20) (142, 20) (143, 20) and 200 more rows, digest 3b406127
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      1 A: INSERT 0 250                             # insert into last_reading select id, 10 from generate_series(1, 250) ...
      2 B: waits for A, then INSERT 0 250           # insert into last_reading select id, 20 from generate_series(250, 1, ...
    final:
      last_reading: (1, 20) (10, 20) (100, 20) (101, 20) (102, 20) (103, 20) (104, 20) (105, 20) (106, 20) (107, 20) (108, 20) (109, 20) (11, 20) (110, 20) (111, 20) (112, 20) (113, 20) (114, 20) (115, 20) (116, 20) (117, 20) (118, 20) (119, 20) (12, 20) (120, 20) (121, 20) (122, 20) (123, 20) (124, 20) (125, 20) (126, 20) (127, 20) (128, 20) (129, 20) (13, 20) (130, 20) (131, 20) (132, 20) (133, 20) (134, 20) (135, 20) (136, 20) (137, 20) (138, 20) (139, 20) (14, 20) (140, 20) (141, 20) (142, 20) (143, 20) and 200 more rows, digest 3b406127
