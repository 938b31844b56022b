"""Times `baca capacitance` and FastCap2 on one icosphere, in turn.

    pip install fastcap2
    cargo build --release && python3 benches/fastcap.py [LEVEL]

baca is timed as a whole process. Of FastCap2 only the solve is timed, and its depth of
partitioning is tried both automatic and by hand. Errors are against baca at tolerance 1e-6.
"""

import itertools
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BACA = Path(__file__).parent.parent / "target/release/baca"
FOUR_PI_EPSILON = 4 * math.pi * 8.854187818e-12
ROUNDS = 3


def icosphere(level):
    unit = lambda p: tuple(x / math.hypot(*p) for x in p)
    middle = lambda p, q: unit([a + b for a, b in zip(p, q)])
    phi = (1 + math.sqrt(5)) / 2
    points = [unit(((0, a, b) * 2)[k : k + 3]) for k in range(3) for a in (1, -1) for b in (phi, -phi)]
    is_face = lambda corners: all(math.dist(p, q) < 1.1 for p, q in itertools.combinations(corners, 2))
    triangles = list(filter(is_face, itertools.combinations(points, 3)))
    for _ in range(level):
        halved = [(a, b, c, middle(a, b), middle(b, c), middle(c, a)) for a, b, c in triangles]
        triangles = [t for a, b, c, p, q, r in halved for t in ((a, p, r), (p, b, q), (r, q, c), (p, q, r))]
    return triangles


def solve_by_fastcap(path, depth):
    import fastcap2

    problem = fastcap2.Problem()
    problem.load(path)
    problem.expansion_order, problem.iter_tol, problem.partitioning_depth = 4, 1e-4, depth
    started = time.perf_counter()
    capacitance = problem.solve()[0][0] / FOUR_PI_EPSILON
    print(json.dumps({"capacitance": [[capacitance]], "solve_seconds": time.perf_counter() - started}))


def measure(*command):
    """Seconds, peak MiB and capacitance."""
    started = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE)
    result = json.load(process.stdout)
    usage = os.wait4(process.pid, 0)[2]
    seconds = result.get("solve_seconds", time.perf_counter() - started)
    return seconds, usage.ru_maxrss / 1024, result["capacitance"][0][0]


def main(level):
    baca = lambda tolerance, *more: (BACA, "capacitance", f"sphere:{level}", "--json", "--tol", tolerance, *more)
    exact = measure(*baca(1e-6))[2]
    with tempfile.NamedTemporaryFile("w", suffix=".qui") as panels:
        panels.write("0 sphere\n")
        panels.writelines(f"T 1 {' '.join(map(repr, sum(t, ())))}\n" for t in icosphere(level))
        panels.flush()
        commands = {"baca": baca(1e-4), "baca, one thread": baca(1e-4, "--threads", 1), "baca at 1e-5": baca(1e-5)}
        for depth in (-1, level):
            name = f"FastCap2, depth {'automatic' if depth < 0 else depth}"
            commands[name] = (sys.executable, __file__, panels.name, depth)
        rounds = [[measure(*command) for command in commands.values()] for _ in range(ROUNDS)]
    print(f"| | seconds, best of {ROUNDS} | peak MiB | error of C |\n|---|--:|--:|--:|")
    for name, runs in zip(commands, zip(*rounds)):
        seconds, memory, capacitance = min(runs)
        print(f"| {name} | {seconds:.2f} | {memory:.0f} | {abs(capacitance / exact - 1):.0e} |")


if __name__ == "__main__":
    if len(sys.argv) == 3:
        solve_by_fastcap(sys.argv[1], int(sys.argv[2]))
    else:
        main(int(sys.argv[1]) if len(sys.argv) == 2 else 5)
