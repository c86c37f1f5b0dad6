"""Fuzz one parser: `python -m tests.fuzz.run TARGET SECONDS`. A failing input is saved, and its path printed."""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["controller", "drivers", "models", "sim_plant", "tomllib"]):
    from tests.fuzz.targets import TARGETS

if __name__ == "__main__":
    name, seconds = sys.argv[1:]
    target = next(each for each in TARGETS if each.__name__ == name)
    corpus = Path(tempfile.mkdtemp(prefix=f"fuzz-{name}-"))
    for number, seed in enumerate(TARGETS[target]()):
        (corpus / f"seed-{number}").write_bytes(seed)
    limits = [f"-max_total_time={seconds}", "-timeout=10", "-rss_limit_mb=1000", "-max_len=8192"]
    atheris.Setup([name, str(corpus), *limits, f"-artifact_prefix={corpus}/", "-print_final_stats=1"], target)
    atheris.Fuzz()
