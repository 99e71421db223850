// Tells isoprobe which line of the application has sent each statement.
//
// isoprobe names this file in NODE_OPTIONS. Once node-postgres is loaded, each statement gets a last comment that names its caller. The
// proxy takes that off again. Whatever goes wrong here, the statement is sent as it was.
"use strict";

const asyncHooks = require("async_hooks");
const Module = require("module");
const { fileURLToPath } = require("url");

/** @typedef {{file: string, line: number, column: number, name: string}} Caller */

const MARK = "\n/*isoprobe ";
const DRIVER_FILES = /\/(pg\/lib\/client|pg-pool\/index)\.js$/;
const DEEPEST_FRAME = 40;
/** These carry on the work of whoever has made them. A socket serves anyone. */
const CONTINUATIONS = new Set(["PROMISE", "TickObject", "Immediate", "Timeout", "Microtask"]);

/** For each continuation, the application's line that has led to it. @type {WeakMap<object, Caller>} */
const origins = new WeakMap();
/** For each client or pool, the text of its named statements. @type {WeakMap<object, Map<string, string>>} */
const namedTexts = new WeakMap();

/** @returns {NodeJS.CallSite[]} */
function callSites() {
  const { prepareStackTrace, stackTraceLimit } = Error;
  try {
    Error.prepareStackTrace = (_, sites) => sites;
    Error.stackTraceLimit = DEEPEST_FRAME;
    const holder = { stack: [] };
    Error.captureStackTrace(holder);
    return holder.stack;
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

/** An ORM sends a statement long after the application has asked for it, and then the stack no longer tells. @returns {Caller | undefined} */
function findCaller() {
  for (const site of callSites()) {
    const file = site.getFileName() || "";
    if (!/^(\/|file:)/.test(file) || file === __filename || file.includes("/node_modules/")) continue;
    return { file, line: site.getLineNumber() || 0, column: site.getColumnNumber() || 1, name: site.getFunctionName() || "" };
  }
  return origins.get(asyncHooks.executionAsyncResource());
}

const follower = asyncHooks.createHook({
  init(_id, type, _trigger, resource) {
    try {
      const caller = CONTINUATIONS.has(type) && findCaller();
      if (caller) origins.set(resource, caller);
    } catch {
      // An error in an async hook would end the process.
    }
  },
});

/** The place in the source that it was compiled from, if Node knows of one. @param {Caller} caller @returns {Caller} */
function inSource(caller) {
  const entry = Module.findSourceMap(caller.file)?.findEntry(caller.line - 1, caller.column - 1);
  return entry && "originalSource" in entry ? { ...caller, file: entry.originalSource, line: entry.originalLine + 1 } : caller;
}

/** @param {string} text @returns {string} */
function withComment(text) {
  const caller = text.trim() !== "" && !text.includes(MARK) && findCaller();
  if (!caller) return text;

  const { file, line, name } = inSource(caller);
  const place = [file.startsWith("file:") ? fileURLToPath(file) : file, line, name].join("\n");
  return `${text}${MARK}${Buffer.from(place).toString("hex")}*/`;
}

/** @param {object} sender @param {any} query @returns {unknown} */
function withCaller(sender, query) {
  try {
    if (typeof query === "string") return withComment(query);
    if (Object.getPrototypeOf(query) !== Object.prototype || query.submit) return query;

    // A name stands for one text, and each caller has another, so the statement is sent with no name.
    const texts = namedTexts.get(sender) ?? new Map();
    const text = query.text ?? texts.get(query.name);
    if (query.name && text) namedTexts.set(sender, texts.set(query.name, text));
    return { ...query, name: undefined, text: withComment(text) };
  } catch {
    return query;
  }
}

/** @param {{query: (...parameters: unknown[]) => unknown}} prototype */
function patch(prototype) {
  const { query } = prototype;
  if (typeof query !== "function") return;

  prototype.query = function (first, ...rest) {
    return query.call(this, withCaller(this, first), ...rest);
  };
  follower.enable();
}

/** @type {any} */
const modules = Module.prototype;
const { load } = modules;
modules.load = function (/** @type {string} */ file, /** @type {unknown[]} */ ...rest) {
  const result = load.call(this, file, ...rest);
  if (DRIVER_FILES.test(file) && this.exports?.prototype) patch(this.exports.prototype);
  return result;
};
