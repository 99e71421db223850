// A library's loans, with one race through Knex and one through a wrapper of node-postgres.
const express = require("express");
const knex = require("knex")({ client: "pg", connection: process.env.DATABASE_URL });
const pool = new (require("pg").Pool)({ connectionString: process.env.DATABASE_URL });

function query(statement, values) {
  return pool.query(statement, values);
}

async function lend(request, response) {
  const book = await knex("books").where({ id: request.params.id }).first(); // lend: read
  if (book.copies === 0) return response.status(409).json({ error: "all lent" });
  await knex("books").where({ id: book.id }).update({ copies: book.copies - 1 }); // lend: write
  await knex("loans").insert({ book: book.id, reader: request.get("x-user") });
  response.status(201).json({ lent: true });
}

async function like(request, response) {
  const values = [request.params.id];
  const { rows } = await query({ name: "likes", text: "select likes from ratings where book = $1", values }); // like: read
  await query("update ratings set likes = $2 where book = $1", [...values, rows[0].likes + 1]); // like: write
  response.json({ liked: true });
}

async function visit(request, response) {
  await knex("visits").insert({ reader: request.get("x-user") });
  response.json({ welcome: true });
}

express().post("/books/:id/loans", lend).post("/books/:id/likes", like).post("/visits", visit).listen(process.env.PORT, "127.0.0.1");
