"""Results of explore and stress, written out, for tests of what is made of them."""

import json


def counts(judged, **more):
    zeros = dict.fromkeys(["seed", "occurred", "not_serializable", "undecided", "waited", "aborted", "aborted_needlessly", "errors"], 0)
    return {"total": judged, "judged": judged, "sampled": False, **zeros, **more}


def step(number, session, sql, started, finished, tag="UPDATE 1", **more):
    return {"number": number, "session": session, "sql": sql, "status": "done", "started": started, "finished": finished,
            "sent": [{"sql": sql, "tag": tag}], **more}


INTERRUPTED = [step(1, "A", "update doctor set on_call = false", 1, 6, "UPDATE 2", pauses=[
    {"place": "after row 1 of 2 in doctor", "statement": 0, "in_statement": True, "paused": 2, "resumed": 5}]),
    step(2, "B", "select 2", 3, 4, "SELECT 1")]
RETRIED = [step(1, "A", "update a", 1, 2, "SET", status="failed", error_code="40P01", error_message="deadlock", retried=True),
           step(1, "A", "update a", 3, 4)]


def result(strategy, verdict="prevented", **more):
    return {"server": "15.18", "engine": "PostgreSQL", "scenario": "rota", "anomaly": "rota", "strategy": strategy,
            "verdict": verdict, "serializable": None,
            "blocked": False, "aborts": [], "sessions": ["A", "B"], "steps": INTERRUPTED, **more}


def explored(strategy, safe, *causes, **more):
    """Each of the causes strikes in 4 orders."""
    examples = [{"cause": cause, "explanation": ["A waited for B."], "steps": RETRIED} for cause in causes]
    return result(strategy, "occurred" if safe is False else "prevented", **{
        "safe": safe, "orders": counts(20, aborted=4 * len(causes)), "inside": counts(10, occurred=int(safe is False)),
        "race_aborts": dict.fromkeys(causes, 4), **({"race_abort_examples": examples} if causes else {}),
        **({"reason": "no order ran step 3"} if safe is None else {}), **more})


def stressed(strategy, occurred, *causes):
    return result(strategy, "occurred" if occurred else "prevented", scenario="load", anomaly="load", race_aborts=dict.fromkeys(causes, 7),
                  stress={"rounds": 300, "occurred": occurred, "commits_per_second": 1234.5, "undecided": 0})


def of_every_kind():
    return [explored("no-transaction", True, "40P01"), explored("read-committed", False),
            explored("serializable", True, "40001", aborts=[{"session": "A", "cause": "40001", "retried": True}]),
            explored("for-share", True, "40P01", "23505"), explored("for-update", None, inside=counts(10, sampled=True)),
            stressed("read-committed", 291), stressed("serializable", 0, "40001")]


def save(case, *results, name="made.json", **more):
    return case.write(name, json.dumps({"format": 1, "results": results, **more}))
