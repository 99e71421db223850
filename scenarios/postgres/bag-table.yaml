description: >-
  A post may have two tags. Each transaction sees one and adds another. Locking the rows under a key does not stop a
  new row from joining them.
bags:
  tag: post
engines: [postgres]
setup: |
  create table tag (post int, label text);
  insert into tag values (1, 'sql');
steps:
  - T1: begin
  - T2: begin
  - T1: select count(*) from tag where post = 1
    into: a
  - T2: select count(*) from tag where post = 1
    into: b
  - T1: insert into tag values (1, 'locks')
    if: ${a} < 2
  - T2: insert into tag values (1, 'mvcc')
    if: ${b} < 2
  - T1: commit
  - T2: commit
occurs_if: (select count(*) from tag) > 2
