"""Threads, cores and memory, as a scheduler limits them. Each case has a process of its own."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")

START = """
import os, pathlib, resource, warnings, numpy as np, besselrot
warnings.simplefilter("ignore")
k = np.geomspace(1e-3, 10, 200)
p = 1 / (1 + k**2)
before = set(os.listdir("/proc/self/task"))

def work(**options):
    besselrot.integrate(k, p, (2, 2), np.geomspace(1, 200, 400), **options)
    return [int(thread) for thread in set(os.listdir("/proc/self/task")) - before]

def allow(more):
    size = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (size + int(more), resource.RLIM_INFINITY))
"""


def output(code, **variables):
    kept = {name: value for name, value in os.environ.items() if "_NUM_THREADS" not in name}
    command = [sys.executable, "-c", START + code]
    done = subprocess.run(command, env=kept | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def cores():
    return sorted(os.sched_getaffinity(0))


def test_omp_num_threads_is_the_default_and_the_argument_overrules_it():
    counts = output("print(len(work()), len(work(threads=2)))", OMP_NUM_THREADS="1")
    # A quota on CPU time can leave one thread where there are several cores.
    assert counts == ["0", *output("print(len(work(threads=2)))")]


def test_threads_start_only_when_asked_for():
    code = "print(len(work(threads=1)), len(work(threads=2)))"
    assert output(code, RAYON_NUM_THREADS="128") == ["0", "1"]


@pytest.mark.parametrize("moved", ["[0]", "[0, *threads]"])
def test_threads_stay_on_the_cores_that_taskset_leaves(moved):
    code = f"""
threads = work()
for core in {cores()[:2]}:
    for thread in {moved}:
        os.sched_setaffinity(thread, [core])
    work(), work()
    print(*os.sched_getaffinity(threads[0]))
"""
    assert output(code, RAYON_NUM_THREADS="2") == [str(core) for core in cores()[:2]]


@pytest.mark.parametrize(
    "request_",
    [
        "r=np.linspace(1, 200, n)",
        "r=np.geomspace(200, 1, n)",
        "r=[np.linspace(1, 200, n), [5.0]], ell=(0, 0)",
        "k=np.geomspace(1e-3, 10, n // 4), p=np.ones(n // 4)",
    ],
)
def test_work_near_a_limit_on_memory_ends_or_is_refused(request_):
    code = f"""
for n, more in [(10**5, 2e8), *((2 * 10**6, more) for more in range(10**7, 16 * 10**7, 2 * 10**7))]:
    allow(1e10)
    job = dict(k=k, p=p, ell=0, r=[5.0], smooth=1.0, tol=1e-2) | dict({request_})
    allow(more)
    try:
        besselrot.integrate(**job)
        print("done")
    except besselrot.InputError as refusal:
        print("refused" if "ulimit -v" in str(refusal) else refusal)
"""
    outcomes = output(code)
    assert outcomes[:2] == ["done", "refused"] and set(outcomes) == {"done", "refused"}
