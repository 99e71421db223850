description: >-
  A migration waits for the metadata lock of an open report. A page's plain read then has to queue behind the migration.
engines: [mysql]
setup: |
  create table article (id int primary key, title varchar(16));
  insert into article values (1, 'hello');
steps:
  - report: begin
  - report: select count(*) from article
  - migration: create index by_title on article (title)
  - page: select title from article where id = 1
  - report: commit
occurs_if: ${page.waited}
