description: >-
  The mailer locks the letter before it sends it.
engines: [postgres]
compare: tables
setup: |
  create table letter (id int primary key, state text not null);
  insert into letter values (1, 'waiting');
steps:
  - A: begin
  - A: select id from letter where state = 'waiting' limit 1 for update
    into: id
  - B: begin
  - B: select id from letter where state = 'waiting' limit 1 for update
    into: id
  - A: select ${id}
    if: ${id} is not null
    effect: mail
  - A: update letter set state = 'sent' where id = ${id}
    if: ${id} is not null
  - A: commit
  - B: select ${id}
    if: ${id} is not null
    effect: mail
  - B: update letter set state = 'sent' where id = ${id}
    if: ${id} is not null
  - B: commit
