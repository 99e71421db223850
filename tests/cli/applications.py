"""The cases of tests/applications: small programs on public frameworks, and Gitea. Their answers are model-labelled.

As a program, it runs those whose names hold one of the arguments, or else all, REPEATS times each.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import BUILD, ROOT, isoprobe

SOURCE = ROOT / "tests/applications"
CASES = {case["name"]: case for case in json.loads((SOURCE / "cases.json").read_text())}
EXITS = {"safe": 0, "race": 1, "unknown": 3}


def node_modules():
    """Installs the libraries that the tests' Node programs use, and returns their folder."""
    folder = BUILD / "node"
    wanted = (SOURCE / "package.json").read_bytes()
    if not (folder / "installed").is_file() or (folder / "installed").read_bytes() != wanted:
        folder.mkdir(exist_ok=True)
        (folder / "package.json").write_bytes(wanted)
        subprocess.run(["npm", "install", "--silent", "--no-package-lock", "--ignore-scripts", "--no-audit", "--no-fund"],
                       cwd=folder, check=True)
        (folder / "installed").write_bytes(wanted)
    return folder / "node_modules"


def prepare(case, parent):
    """A copy of the case's folder, with all that it needs. Gitea runs as nobody, who must be able to reach it."""
    parent.chmod(0o755)
    folder = shutil.copytree(SOURCE / case["folder"], parent / case["folder"])
    if any(folder.glob("*.*js")):
        (parent / "node_modules").symlink_to(node_modules())
    if case["folder"] == "hikari":
        (folder / "build").mkdir()
        for jar in ("HikariCP", "postgresql", "slf4j-api", "slf4j-nop"):
            (folder / f"build/{jar}.jar").symlink_to(f"/usr/share/java/{jar}.jar")
        subprocess.run(["javac", "-cp", "build/*", "-d", "build", "Deposit.java"], cwd=folder, check=True)
    if case["folder"] == "gitea":
        subprocess.run(["micromamba", "create", "-qy", "-p", folder / "env", "-c", "conda-forge", "gitea=1.25.5"], check=True,
                       capture_output=True)
    return folder


def run(case, folder, *flags):
    """Whether the case has its answer and its kind, and the result."""
    done = isoprobe("race", "--format", "json", *flags, *case["args"], cwd=folder)
    [result] = json.loads(done.stdout)["results"]
    return done.returncode == EXITS[case["answer"]] and result.get("kinds", [None])[0] == case.get("kind"), result


def main(words):
    wrong = 0
    for name, case in CASES.items():
        if words and not any(word in name for word in words):
            continue
        with tempfile.TemporaryDirectory(dir="/tmp") as parent:
            folder = prepare(case, Path(parent))
            for _ in range(int(os.environ.get("REPEATS", 1))):
                began = time.monotonic()
                is_right, result = run(case, folder, "--time-limit", "9m")
                wrong += not is_right
                fault = "" if is_right else f"WRONG: {result.get('reason') or result.get('headline')}"
                seconds = time.monotonic() - began
                print(f"{name:32} {case['answer']:8} {result['race']['runs']:4} runs {seconds:6.1f} s  {fault}", flush=True)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
