import json
import subprocess
import sys
import time

COMMAND = [sys.executable, "-P", "-m", "foliobench"]


def foliobench(*arguments, code=0, **options):
    """Run the real command, and require its exit code."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=900, **options
    )
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done


def stored(folder):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    lines = (folder / "results.jsonl").read_text().splitlines()
    return [json.loads(line, parse_constant=refuse) for line in lines]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
