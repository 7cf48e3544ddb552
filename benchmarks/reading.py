"""Times the .ffe reader at three sizes, against NumPy's bare `loadtxt` on the same file.

python benchmarks/reading.py
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from arraysmith.pipeline.arrays.patterns.sampled import SampledPattern
from arraysmith.pipeline.formats.far_fields.blocks import Request
from arraysmith.pipeline.formats.far_fields.files import read_pattern, write_patterns


def seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def main() -> None:
    theta, phi = np.radians(np.arange(181.0)), np.radians(np.arange(361.0))
    print("| MB | CPU seconds | Against `loadtxt`'s |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "pattern.ffe"
        for count in (2, 9, 18):
            samples = np.random.default_rng(0).normal(size=(count, 2, len(theta), len(phi), 2)) @ [1, 1j]
            pattern = SampledPattern(1e9 * np.arange(1, count + 1), theta, phi, samples, np.ones(count))
            write_patterns([Request("sphere", pattern)], path)
            size = path.stat().st_size / 1e6
            cpu = seconds(partial(read_pattern, path))
            peer = seconds(partial(np.loadtxt, path, skiprows=4))
            print(f"| {size:.0f} | {cpu:.1f} | {cpu / peer:.1f} |")


if __name__ == "__main__":
    main()
